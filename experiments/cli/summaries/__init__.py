"""Results as they read in a terminal."""
