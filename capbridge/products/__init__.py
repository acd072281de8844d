"""Text bulletins to CAP. A new format is one module and one line in registry.py."""
