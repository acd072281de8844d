"""Places: what the location codes of an alert stand for."""
