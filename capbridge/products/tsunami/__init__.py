"""Bulletins of the tsunami warning centres."""
