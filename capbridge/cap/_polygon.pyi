def plain_pairs(text: str, /) -> tuple[int, int]:
    """How many pairs open the text that are in range by their very digits, and where they end."""

def crosses_itself(text: str, /) -> bool:
    """Whether two edges of a closed polygon with no bad pairs cut through each other.

    Touching does not count. About linear on real outlines but quadratic at worst, so callers
    bound the size.
    """
