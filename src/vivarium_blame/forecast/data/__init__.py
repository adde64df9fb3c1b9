"""The user's folder of country tables: reading it, and one country's deaths, people and drivers."""
