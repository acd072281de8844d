"""The Emergency Alert System: SAME headers, and translation to and from CAP."""
