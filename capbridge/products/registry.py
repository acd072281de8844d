"""The product formats, in the order in which they are tried."""

from capbridge.products.reading import Format
from capbridge.products.tsunami.reader import read as read_tsunami

FORMATS: tuple[Format, ...] = (read_tsunami,)
