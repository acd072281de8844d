"""Text to finished CAP bytes, against pyIEM merely parsing the same products.

Ours starts from the file's bytes and follows each event's history. pyIEM's leanest parser gets
text, and an empty table of places so that it asks no database. They take turns, and the fastest
round of each counts.
"""

import sys
import time
import warnings
from collections.abc import Callable, Sequence
from datetime import UTC, datetime
from pathlib import Path

from pyiem.exceptions import TextProductException, UGCParseException
from pyiem.nws.product import TextProduct

from capbridge.cap.xml import write_alert
from capbridge.products.convert import Converter
from capbridge.products.reading import Context

TARGET = 3.0
ROUNDS = 7
CORPUS = Path(__file__).resolve().parents[2] / "shared" / "corpus"
PRODUCTS = "nws/products/*.txt"
NOW = datetime(2026, 1, 1, tzinfo=UTC)


def convert(products: Sequence[bytes]) -> int:
    converter = Converter(Context(received=NOW))
    conversions = (each for data in products for each in converter.convert(data))
    return len([write_alert(alert) for each in conversions for alert in each.alerts])


def parse(texts: Sequence[str]) -> None:
    for text in texts:
        TextProduct(text, utcnow=NOW, ugc_provider={}, nwsli_provider={})


def peer_reads(text: str) -> bool:
    try:
        parse([text])
    except (TextProductException, UGCParseException, ValueError):
        return False
    return True


def seconds(work: Callable[[], object]) -> float:
    start = time.process_time()
    work()
    return time.process_time() - start


def main() -> int:
    warnings.simplefilter("ignore")
    files = [path.read_bytes() for path in sorted(CORPUS.glob(PRODUCTS))]
    products = [data for data in files if peer_reads(data.decode())]
    if not products:
        print(f"convert: needs ../shared/corpus/{PRODUCTS}", file=sys.stderr)
        return 2
    texts = [data.decode() for data in products]
    alerts = convert(products)
    ours = peer = float("inf")
    for _ in range(ROUNDS):
        ours = min(ours, seconds(lambda: convert(products)))
        peer = min(peer, seconds(lambda: parse(texts)))
    ratio = peer / ours
    print(
        f"convert, {len(products)} products to {alerts} alerts: {len(products) / ours:,.0f}/s, "
        f"pyIEM {len(products) / peer:,.0f}/s, ratio {ratio:.2f} (target {TARGET:g})"
        + (" MISSED" if ratio < TARGET else "")
    )
    return int(ratio < TARGET)


if __name__ == "__main__":
    sys.exit(main())
