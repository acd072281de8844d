"""What the server would make of an input, worked out with no store and no network."""
