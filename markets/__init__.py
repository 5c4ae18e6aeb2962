"""What is owed and what it is worth: tables, contracts, curves, margin and cascades.

Each subject is a sub-package with its own ``__all__``. Nothing is imported here, so that the
command line starts without numpy.
"""
