"""Faults, done to real `capbridge serve` processes and judged from outside. See docs/faults.md."""
