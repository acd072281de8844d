"""The product formats, in the order in which they are tried."""

from capbridge.products.nws.products import read as read_nws
from capbridge.products.reading import Format
from capbridge.products.routine import read as read_routine
from capbridge.products.tsunami.reader import read as read_tsunami

FORMATS: tuple[Format, ...] = (
    read_tsunami,
    read_nws,
    read_routine,  # last: it takes anything with a WMO heading
)
