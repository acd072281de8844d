"""The parts of the configuration, and the kinds of value that they have."""
