"""Blame from paired lives: each simulant's life in the baseline, beside their life in the scenario."""
