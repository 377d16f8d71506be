"""Named random streams, the course's uniform generators, and tests of their quality."""
