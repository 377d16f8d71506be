"""Designs, proposals and controls, and the statistics that turn draws into error bars."""
