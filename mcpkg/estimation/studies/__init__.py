"""Experiments on the methods themselves: how they converge, test, search and mix."""
