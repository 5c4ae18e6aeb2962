"""What a run leaves: tables, findings, explanations, and their form on disk."""

from abm.results.explanation import Explanation
from abm.results.result import Result
from abm.results.storage import load_result

__all__ = ["Explanation", "Result", "load_result"]
