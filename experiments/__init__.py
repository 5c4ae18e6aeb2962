"""What we ask: Monte Carlo, policy comparison, paper studies, examples and the command line."""
