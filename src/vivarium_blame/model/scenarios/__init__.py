"""Scenarios: how they are written, and what they change."""
