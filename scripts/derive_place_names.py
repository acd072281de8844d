"""Write capbridge/places/names.tsv from the `us` package: pip install -e '.[data]'

The names and FIPS codes are the US Census Bureau's, as that package (BSD licence) collects them.
"""

from importlib.metadata import version
from pathlib import Path

import us

TARGET = Path(__file__).parent.parent / "capbridge" / "places" / "names.tsv"

# 47 CFR 11.31(f) gives these a state number; `us` has none for them.
TERRITORIES = {
    "64": ("FM", "Federated States of Micronesia"),
    "68": ("MH", "Marshall Islands"),
    "70": ("PW", "Palau"),
    "74": ("UM", "U.S. Minor Outlying Islands"),
}
# The marine areas of 11.31(f), with NWS's zone prefix. The names are short because up to 31 of
# them share the alert text with the instructions.
SEAS = {
    "57": ("PZ", "West Coast waters"),
    "58": ("PK", "Alaska waters"),
    "59": ("PH", "Hawaii waters"),
    "61": ("PS", "American Samoa waters"),
    "65": ("PM", "Mariana Islands waters"),
    "73": ("AN", "Northern Atlantic waters"),
    "75": ("AM", "Southern Atlantic and Caribbean waters"),
    "77": ("GM", "Gulf waters"),
    "91": ("LS", "Lake Superior"),
    "92": ("LM", "Lake Michigan"),
    "93": ("LH", "Lake Huron"),
    "94": ("LC", "Lake St. Clair"),
    "96": ("LE", "Lake Erie"),
    "97": ("LO", "Lake Ontario"),
    "98": ("SL", "St. Lawrence River"),
}


def table() -> str:
    rows = {}
    for kind, areas in (("territory", TERRITORIES), ("sea", SEAS)):
        for number, (abbreviation, name) in areas.items():
            rows[f"{number}000"] = (kind, abbreviation, name)
    for state in us.states.STATES_AND_TERRITORIES:
        kind = "state" if state.statehood_year else "territory"
        rows[f"{state.fips}000"] = (kind, state.abbr, state.name)
        for county in state.counties:
            rows[county.fips] = ("county", state.abbr, county.name.replace(" city ", " City "))
    lines = [
        f"# SSCCC, kind, state, name. By scripts/derive_place_names.py from us {version('us')}.",
        *("\t".join((code, *row)) for code, row in sorted(rows.items())),
    ]
    return "\n".join(lines) + "\n"


if __name__ == "__main__":
    TARGET.write_text(table(), encoding="utf-8", newline="\n")
