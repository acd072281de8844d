"""Drills: a scenario becomes a timed list of CAP messages, every one an Exercise."""
