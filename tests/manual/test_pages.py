"""The manual's links lead somewhere, and its quotations are true."""

import ast
import inspect
import re

import pytest

import pvemu
from pvemu.drivers.commands.catalogue import family_names
from pvemu.drivers.sim.catalogue import LOADS, SUPPLIES
from tests.manual.pages import BLOCK, PAGES, ROOT, name_of


def prose(page):
    return BLOCK.sub("", page.read_text(encoding="utf-8"))


def anchors(page):
    headings = re.findall(r"^#+ (.*)", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", each.lower()).replace(" ", "-") for each in headings}


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_every_link_leads_somewhere(page):
    broken = []
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", prose(page)):
        target = page.parent / path if path else page
        if not target.exists() or (anchor and anchor not in anchors(target)):
            broken.append(f"{path}#{anchor}")
    assert not broken


def test_the_readme_lists_every_page():
    table = prose(PAGES[0]).partition("## Documentation")[2]
    assert not [page.name for page in PAGES[1:] if f"({name_of(page)})" not in table]


def test_troubleshooting_quotes_real_messages():
    files = [
        file for folder in ("pvemu", "drivers", "gui") for file in ROOT.glob(f"{folder}/**/*.py")
    ]
    nodes = (node for file in files for node in ast.walk(ast.parse(file.read_bytes())))
    source = "\n".join(str(node.value) for node in nodes if isinstance(node, ast.Constant))
    symptoms = re.findall(r"^\|(.*?)\|", prose(ROOT / "docs" / "troubleshooting.md"), re.MULTILINE)
    quotations = re.findall(r'"(.*?)"', "\n".join(symptoms))
    assert quotations
    parts = (part.strip() for each in quotations for part in re.split("…|; ", each))
    assert not [part for part in parts if part not in source]


def test_every_public_name_has_a_docstring_and_a_place_in_the_manual():
    page = (ROOT / "docs" / "python.md").read_text(encoding="utf-8")
    assert not [name for name in pvemu.__all__ if not inspect.getdoc(getattr(pvemu, name))]
    assert not [name for name in pvemu.__all__ if not re.search(rf"[`.]{name}\b", page)]


def test_messages_name_pages_that_an_installed_pvemu_has():
    sources = [f for top in ("pvemu", "drivers", "gui") for f in (ROOT / top).rglob("*.py")]
    texts = [file.read_text(encoding="utf-8") for file in sources]
    named = {page for text in texts for page in re.findall(r"`pvemu manual ([a-z-]+)`", text)}
    assert named
    assert named <= {page.stem for page in (ROOT / "docs").glob("*.md")}


def test_every_simulator_and_driver_has_its_row():
    simulated, real = (prose(ROOT / "docs" / f"{page}.md") for page in ("simulator", "instruments"))
    assert not [name for name in {*SUPPLIES, *LOADS} - {"generic"} if f"`{name}`" not in simulated]
    assert not [name for name in family_names() if f"`{name}`" not in real]
