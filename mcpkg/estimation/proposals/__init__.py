"""Proposals: which distribution the points come from. A fixed one is part of its `Variable`."""
