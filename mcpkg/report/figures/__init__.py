"""Figures. The module or package named after a kind illustrates every exercise of that kind."""
