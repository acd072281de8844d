import csv
import datetime
import json
import subprocess
import sys
from collections import defaultdict

import pytest

from capbridge.errors import ConfigError
from capbridge.places.zones import MAX_DBX_BYTES, ZoneTable, is_marine
from tests.support import ROOT, corpus

TABLE = ZoneTable()
DBX = (
    "AK|721|AFC|Peña Shore|AK721|Kodiak Island|02150|A|sw|59.5|-151.5\n"
    "AK|721|AFC|Peña Shore|AK721|Anchorage|02020|A|sw|59.5|-151.5\n"
    "CO|009|GJT|Mesas, High and Low|CO009|Denver|08031|M|wc|39.1|-107.9\n"
)


@pytest.mark.parametrize(
    ("ugc", "expected"),
    [
        ("UTC025", ("049025",)),
        ("utc025", ("049025",)),
        ("FMC040", ("064040",)),
        ("PKZ120", ("058120",)),
        ("LMZ740", ("092740",)),
        ("UTC000", ("049000",)),
        ("UTZ000", ("049000",)),
        ("UTZALL", ("049000",)),
        ("GUZ001", ("066010",)),
        ("BCZ220", ()),
        ("NLZ340", ()),
    ],
)
def test_locations(ugc, expected):
    assert TABLE.locations(ugc) == expected


@pytest.mark.parametrize(
    ("ugc", "expected"),
    [
        ("AKZ121", ("002122",)),
        ("AKZ171", ("002122", "002150", "002164")),
        ("AKZ181", ("002013", "002164")),
        ("GUZ002", ("069100",)),
        ("GUZ003", ("069120",)),
        ("GUZ004", ("069110",)),
        ("SDC113", ("046102",)),
        ("AKC270", ("002158",)),
        ("AKC261", ("002063", "002066")),
    ],
)
def test_a_retired_code_gives_todays_counties(ugc, expected):
    assert TABLE.locations(ugc) == expected


@pytest.mark.parametrize("ugc", ["UTC998", "UTZ998", "XXZ001", "PKC120", "UTZ1", "", "049025"])
def test_an_unknown_code_has_no_locations_and_no_name(ugc):
    assert TABLE.locations(ugc) is None
    assert TABLE.name(ugc) is None


def test_one_code_can_name_a_public_zone_and_another_fire_zone():
    assert TABLE.locations("AKZ163") != TABLE.locations("AKZ163", fire=True)


def test_fire_zones_and_public_zones_stand_in_for_each_other():
    assert TABLE.locations("AZZ101", fire=True) == TABLE.locations("AZZ101") == ("004015",)
    assert TABLE.locations("ILZ013", fire=True) == TABLE.locations("ILZ013") == ("017043",)


@pytest.mark.parametrize(
    ("ugc", "name"),
    [
        ("UTC025", "Kane, UT"),
        ("LAC071", "Orleans, LA"),
        ("AKC110", "Juneau, AK"),
        ("AKC150", "Kodiak Island, AK"),
        ("VAC760", "City of Richmond, VA"),
        ("VAC036", "Charles City, VA"),
        ("MOC510", "St. Louis City, MO"),
        ("NMC013", "Dona Ana, NM"),
        ("VIC010", "Saint Croix, VI"),
        ("AKZ721", None),
        ("UTC000", None),
    ],
)
def test_names(ugc, name):
    assert TABLE.name(ugc) == name


def test_the_shipped_data_is_dated_and_small():
    assert TABLE.date == datetime.date(2026, 4, 16)
    files = [ROOT / "capbridge/places" / name for name in ("zones.tsv", "outlines.zip")]
    assert sum(path.stat().st_size for path in files) < 5_000_000


def test_the_table_needs_no_geometry():
    code = (
        "import sys; from capbridge.places.zones import ZoneTable;"
        "assert ZoneTable().locations('AKZ121'); assert not {'numpy', 'shapely'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code], check=True)


SAVED = {
    "clean": DBX.encode(),
    "windows": DBX.replace("\n", "\r\n").encode("cp1252") + b"\x1a",
    "old mac": DBX.replace("\n", "\r").encode(),
    "byte-order mark": DBX.encode("utf-8-sig"),
    "utf-16 with tabs": DBX.replace("|", "\t").encode("utf-16"),
    "padded": DBX.replace("|", " | ").replace("\n", " \n\n||||\n").encode(),
    "titled": ("Zones, 2026\nSTATE|ZONE|CWA|NAME|STATE_ZONE|COUNTY|FIPS\n" + DBX).encode(),
    "no zeros": DBX.replace("|00", "|").replace("|0", "|").replace("|", ";").encode(),
    "csv": "".join('"' + row.replace("|", '","') + '"\n' for row in DBX.splitlines()).encode(),
    "one cell": "".join(f'"{row}"\n' for row in DBX.splitlines()).encode(),
}


@pytest.mark.parametrize("form", SAVED)
def test_a_dbx_replaces_only_the_zones_that_it_lists(form):
    table = TABLE.with_dbx(SAVED[form])
    assert table.locations("AKZ721") == ("002020", "002150")
    assert table.locations("COZ009") == ("008031",)
    assert (table.name("AKZ721"), table.name("COZ009")) == ("Peña Shore", "Mesas, High and Low")
    assert table.locations("AKZ121") == TABLE.locations("AKZ721") == ("002122",)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "line 1: no zones"),
        ("<html>Not found</html>", "line 1: no zones"),
        ("PK|58120|Some Bay|59.0|-151.0\n", "line 1: too few"),
        (DBX.replace("721|AFC", "72I|AFC", 1), "line 1: '72I'"),
        (DBX.replace("02020", "0202O"), "line 2: '0202O'"),
        (DBX.replace("02020", "02000"), "line 2: '02000'"),
        (DBX.replace("02020", "4902"), "line 2: '4902'"),
        (DBX.replace("CO|", "XX|"), "line 3: 'XX'"),
        (DBX[: DBX.index("|M|")], "line 3: too few"),
        pytest.param(DBX + "x" * 200_000, "line 4", id="long line"),
        pytest.param(" " * (MAX_DBX_BYTES + 1), "at most", id="too large"),
    ],
)
def test_a_bad_dbx_names_the_line(text, message):
    with pytest.raises(ConfigError, match=message):
        TABLE.with_dbx(text.encode())


def test_a_dbx_may_name_a_new_county_but_a_mistyped_one_is_known_by_its_name():
    table = TABLE.with_dbx(b"UT|101|SLC|A|UT101|New|49059\nIL|013|LOT|B|IL013|DuPage|17430\n")
    assert table.locations("UTZ101") == ("049059",)
    assert table.locations("ILZ013") == ("017043",)


def test_a_dbx_leaves_alone_a_different_fire_zone_of_the_same_code():
    table = TABLE.with_dbx(b"AK|171|AFC|A|AK171|Anchorage|02020\n")
    assert table.locations("AKZ171") == ("002020",)
    assert table.locations("AKZ171", fire=True) == ("002122", "002150", "002164")


def test_overrides_outrank_a_dbx_in_either_order():
    overrides = {"akz721": ["102122", "102122"], "UTZ998": ["049025"]}
    for table in (
        TABLE.with_dbx(DBX.encode()).with_overrides(overrides),
        TABLE.with_overrides(overrides).with_dbx(DBX.encode()),
    ):
        assert table.locations("AKZ721") == table.locations("AKZ721", fire=True) == ("102122",)
        assert table.locations("UTZ998") == ("049025",)


@pytest.mark.parametrize(
    "overrides",
    [
        {"AK721": ["002122"]},
        {"XXZ721": ["002122"]},
        {"AKZ721": []},
        {"AKZ721": "002122"},
        {"AKZ721": ["02122"]},
        {"AKZ721": [2122]},
        {"AKZ721": ["000000"]},
        {"akz721": ["002122"], "AKZ721": ["002020"]},
    ],
)
def test_a_bad_override_names_the_zone(overrides):
    with pytest.raises(ConfigError, match=list(overrides)[-1]):
        TABLE.with_overrides(overrides)


def real_alerts():
    for path in sorted(corpus("nws/api").glob("*.jsonl")):
        for line in path.read_text(encoding="utf-8").splitlines():
            yield json.loads(line)["properties"]


def test_agreement_with_the_same_codes_of_real_alerts():
    results = defaultdict(list)
    for alert in real_alerts():
        ugcs = alert["geocode"]["UGC"]
        fire = any("/fire/" in zone for zone in alert["affectedZones"])
        kind = "fire" if fire else "marine" if is_marine(ugcs[0]) else ugcs[0][2]
        ours = {code for ugc in ugcs for code in TABLE.locations(ugc, fire=fire)}
        results[kind].append(ours == set(alert["geocode"]["SAME"]))
    for kind, floor in {"Z": 0.97, "C": 1, "marine": 1, "fire": 0.65}.items():
        assert len(results[kind]) > 40
        assert sum(results[kind]) / len(results[kind]) >= floor, kind


def test_counties_are_named_as_in_real_alerts():
    alerts = [alert for alert in real_alerts() if alert["geocode"]["UGC"][0][2] == "C"]
    assert alerts
    for alert in alerts:
        assert "; ".join(map(TABLE.name, alert["geocode"]["UGC"])) == alert["areaDesc"]


def test_agreement_with_nws_table_of_2023():
    data = corpus("nws/tables/bp08mr23.dbx").read_bytes()
    theirs = defaultdict(set)
    for row in csv.reader(data.decode("latin-1").splitlines(), delimiter="|"):
        theirs[f"{row[0]}Z{row[1]}"].add("0" + row[6])

    def differing(table):
        return [ugc for ugc, codes in theirs.items() if set(table.locations(ugc) or ()) != codes]

    assert len(differing(TABLE)) < 0.03 * len(theirs)
    assert differing(TABLE.with_dbx(data)) == ["PAZ077"]  # its FIPS code is mistyped there


def test_alaska_equals_nws_table_of_2026():
    with corpus("nws/tables/bp16ap26_alaska.csv").open() as file:
        theirs = {row["ugc_zone"]: ("0" + row["county_fips"],) for row in csv.DictReader(file)}
    assert len(theirs) == 119
    assert {ugc: TABLE.locations(ugc) for ugc in theirs} == theirs


def test_marine_zones_equal_nws_list():
    lines = corpus("nws/tables/mareas18mr25.txt").read_text(encoding="latin-1").splitlines()
    theirs = {f"{line[:2]}Z{line[5:8]}": ("0" + line[3:8],) for line in lines if line}
    assert len(theirs) > 600
    assert {ugc: TABLE.locations(ugc) for ugc in theirs} == theirs
