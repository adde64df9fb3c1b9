"""The stored formats of ledgers and results, with their versions and migrations."""
