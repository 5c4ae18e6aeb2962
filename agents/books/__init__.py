"""The ledger, the books of contracts that it reconciles to, and the records of losses and defaults."""
