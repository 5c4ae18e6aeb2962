"""Chart functions shared by the app, the report, the paper studies and notebooks."""
