"""Who holds and decides: the ledger of balance sheets and the agents that view it."""

from agents.books.ledger import AuditError, Item, Ledger
from agents.clearing.ccp import CCP
from agents.institutions import Bank, Dealer, Firm, Fund, Institution, Insurer
from agents.responses import Response, register_response

__all__ = [
    "CCP",
    "AuditError",
    "Bank",
    "Dealer",
    "Firm",
    "Fund",
    "Institution",
    "Insurer",
    "Item",
    "Ledger",
    "Response",
    "register_response",
]
