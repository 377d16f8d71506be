"""Deterministic tools: integrals that vouch for themselves, and surveys of a density."""
