"""The row, and results in memory and on disk."""
