import pytest

from capbridge.products.heading import read_heading


@pytest.mark.parametrize(
    ("text", "heading", "awips_id"),
    [
        ("WFUS53 KOAX 262159 RRA\nTOROAX\n", "WFUS53 KOAX 262159 RRA", "TOROAX"),
        ("wous43 kdmx 262159\ncaeia \n", "WOUS43 KDMX 262159", "CAEIA"),
        ("WWAK82 PAFC 152131 SPSALU\n\nSPECIAL\n", "WWAK82 PAFC 152131", "SPSALU"),
        ("FVAW23 KGWC 160901 VOLCANIC ASH\n", "FVAW23 KGWC 160901", None),
        ("A title\n\nNTXX98 PHEB 010000\nTEST\n", "NTXX98 PHEB 010000", None),
    ],
)
def test_forms(text, heading, awips_id):
    found = read_heading(text)
    assert (str(found), found.awips_id) == (heading, awips_id)


@pytest.mark.parametrize("text", ["", "SEE FVXX20 KNES 211930\n", "WFUS53 KOAX 2621590\n"])
def test_text_with_none(text):
    assert read_heading(text) is None


def test_a_correction():
    assert read_heading("WFUS53 KOAX 262159 CCB\n").corrects
    assert not read_heading("WFUS53 KOAX 262159 AAA\n").corrects
