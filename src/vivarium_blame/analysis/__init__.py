"""From runs to answers: pairing lives, the closed form, their comparison and summaries. Internal."""
