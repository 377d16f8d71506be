"""The course's sampling algorithms, one a file."""
