"""Who holds and decides: the ledger of balance sheets and the agents that view it."""
