import json
import re
import runpy
from pathlib import Path

import pytest

import bdoa

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", ROOT / "CHANGELOG.md", *sorted(ROOT.glob("docs/**/*.md"))]
RELEASED = json.loads((ROOT / "tests/release/stored/manual.json").read_text())["programs"]


def examples(page):
    return re.findall(r"^```python\n(.*?)^```", page.read_text(), re.S | re.M)


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(), re.M)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


# Today's pages and the released ones. A README trains for minutes, so test_examples.py shortens it.
PROGRAMS = {
    program: f"released-{name}" for name, program in RELEASED.items() if name != "README.md"
}
PROGRAMS |= {"\n".join(examples(page)): page.name for page in PAGES[1:] if examples(page)}


@pytest.mark.parametrize("program", PROGRAMS, ids=PROGRAMS.get)
def test_the_examples_run(program, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("page.py").write_text(program)
    # A new process would take longer to start than to run, and would fail without this import.
    assert re.search("^(from|import) bdoa", program.partition("gym.make(")[0], re.M)
    runpy.run_path("page.py", run_name="__main__")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_links_lead_somewhere(page):
    for link in re.findall(r"\]\((?!https?:)([^)\s]+)\)", page.read_text()):
        path, _, anchor = link.partition("#")
        target = page.parent / path if path else page
        assert target.exists(), link
        assert not anchor or anchor in anchors(target), link


def test_the_citation_has_the_version():
    assert f"\nversion: {bdoa.__version__}\n" in (ROOT / "CITATION.cff").read_text()
