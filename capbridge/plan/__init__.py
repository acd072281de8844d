"""What a state or a station lets through, and when it tests."""
