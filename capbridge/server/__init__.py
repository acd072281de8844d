"""The HTTP shell around the hub."""
