"""Probability distributions behind one protocol."""
