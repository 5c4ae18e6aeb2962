"""Policy questions: which rule does better, what shock breaks a limit, and where liquidity helps most."""

from experiments.policy.budget import Allocation, allocate_budget
from experiments.policy.comparison import Comparison, compare
from experiments.policy.reverse import ReverseStress, reverse_stress

__all__ = ["Allocation", "Comparison", "ReverseStress", "allocate_budget", "compare", "reverse_stress"]
