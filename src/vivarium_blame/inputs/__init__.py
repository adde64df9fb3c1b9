"""Users' tables and scenarios, checked and turned into arrays. Internal."""
