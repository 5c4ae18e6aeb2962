"""The input tables: their columns, the one door that reads them, and their checks."""

from markets.tables.system import System

__all__ = ["System"]
