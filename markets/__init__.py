"""What is owed and what it is worth: tables, contracts, curves, margin and cascades.

Each subject is a sub-package. Only names in an ``__all__`` are public; the other re-exports serve the
layers above. Nothing is imported here, so that the command line starts without numpy.
"""
