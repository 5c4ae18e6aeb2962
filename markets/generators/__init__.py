"""Generators of systems. What they make is always labelled as generated."""
