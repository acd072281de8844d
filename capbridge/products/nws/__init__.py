"""National Weather Service text products."""
