"""The payment equilibrium of Paddrik, Rajan and Young (2019): who pays what when some cannot pay."""

from markets.payments.contributions import marginal_contributions
from markets.payments.equilibrium import Equilibrium, payment_equilibrium
from markets.payments.obligations import Obligations
from markets.payments.rules import Behaviour, PaymentRule, hard, intermediate, soft

__all__ = [
    "Behaviour",
    "Equilibrium",
    "Obligations",
    "PaymentRule",
    "hard",
    "intermediate",
    "marginal_contributions",
    "payment_equilibrium",
    "soft",
]
