"""What a run leaves: tables, findings, explanations, and their form on disk."""

from abm.results.explanation import Explanation as Explanation
from abm.results.result import Result as Result, load_result as load_result
