"""Funding runs, fire sales and insolvency."""
