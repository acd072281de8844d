"""The product formats, in the order in which they are tried."""

from capbridge.products.reading import Format

FORMATS: tuple[Format, ...] = ()
