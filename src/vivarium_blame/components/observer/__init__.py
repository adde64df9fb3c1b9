"""The observer, and the recorders that keep its ledger."""
