"""Pollers and listeners that feed the hub."""
