import re

import capbridge
from tests.support import ROOT

PAGE = (ROOT / "docs/library.md").read_text()


def test_the_example_in_the_docs_runs(monkeypatch):
    monkeypatch.chdir(ROOT)
    names = {}
    exec(re.search("```python\n(.*?)```", PAGE, re.DOTALL)[1], names)
    assert names["report"].valid and names["wav"].startswith(b"RIFF")


def test_the_public_names_are_those_in_the_docs():
    rows = "".join(line for line in PAGE.splitlines() if line.startswith("|"))
    assert set(re.findall(r"`(\w+)`", rows)) == set(capbridge.__all__)
    assert all(callable(getattr(capbridge, name)) for name in capbridge.__all__)


def test_links_between_pages_lead_somewhere():
    for page in (ROOT / "README.md", *ROOT.glob("docs/*.md")):
        for target in re.findall(r"\]\((?!http)([^)#]+)", page.read_text()):
            assert (page.parent / target).exists(), f"{page.name} links to {target}"
