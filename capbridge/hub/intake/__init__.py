"""Bulletins and heard headers, on their way to becoming CAP."""
