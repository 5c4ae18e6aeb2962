"""The scenario file, one module per subject."""
