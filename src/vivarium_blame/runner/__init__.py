"""Running a model's draws, seeds and scenarios as jobs, and turning their ledgers into outputs."""
