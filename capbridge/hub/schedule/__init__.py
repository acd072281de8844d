"""Required tests and AMBER repeats."""
