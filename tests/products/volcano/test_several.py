import pytest

from tests.products.bulletins import convert
from tests.support import corpus


@pytest.mark.parametrize("folder", ["vona", "usgs"])
def test_a_second_notice_in_a_file_is_not_lost(folder):
    texts = [path.read_text() for path in sorted(corpus(f"aviation/{folder}").glob("*.txt"))]
    alone = {text: convert(text) for text in texts}
    numbered = [text for text in texts if "(2) Issued" in text or "Activity Notice" in text]
    one = numbered[0]
    other = one.replace("Volcano:", "Volcano: Little").replace("#", "#9")
    assert len(convert(f"{one}\n{other}").alerts) == 2 * len(alone[one].alerts)
