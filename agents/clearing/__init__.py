"""The central counterparty: its members, fund, rules and waterfall."""
