"""Wording that all families of products share."""

TEST_ACTION = "This is only a test, so take no action."


def collapsed(text: str) -> str:
    """The same however the text is wrapped or spaced."""
    return " ".join(text.split())
