"""What an installed pvemu carries for a user who is stuck: its manual, and a bug report."""

import platform
import re
import sys
from collections.abc import Mapping
from importlib import metadata, resources
from pathlib import Path

from pvemu import __version__
from pvemu.errors import InputError, suggest
from pvemu.files.folders import config_folder

FIRST_PAGE = "first-bench"


def manual_folder() -> Path:
    return Path(str(resources.files("pvemu.docs").joinpath("__init__.py"))).parent


def manual_pages() -> dict[str, str]:
    """Each page's title, by its name."""
    files = sorted(manual_folder().glob("*.md"), key=lambda file: (file.stem != FIRST_PAGE, file))
    return {file.stem: _read(file).partition("\n")[0].lstrip("# ") for file in files}


def manual_page(name: str) -> str:
    """In Markdown. `name` may be written as another page links to it."""
    name, pages = name.lower().partition("#")[0].removesuffix(".md"), manual_pages()
    if name not in pages:
        raise InputError(f"the manual has no page called {name[:60]!r}", suggest(name, pages))
    return _read(manual_folder() / f"{name}.md")


def bug_report(attachments: Mapping[str, str] | None = None) -> str:
    """The versions, the system, your settings and your own supply definitions, as text.

    `attachments` are further texts, by their titles. Nothing is sent anywhere.
    """
    own = [config_folder() / "settings.json", *sorted(config_folder().glob("instruments/*.toml"))]
    parts = {
        "Versions": "\n".join(_versions()),
        **{file.name: _read(file) for file in own if file.is_file()},
        **(attachments or {}),
    }
    opening = (
        "pvemu bug report. Say what you did, what you expected, and what happened.\n"
        "It may hold your supplies' addresses and serial numbers, so read it before you send it.\n"
    )
    return opening + "".join(f"\n== {title}\n{text.rstrip()}\n" for title, text in parts.items())


def _versions() -> list[str]:
    lines = [f"pvemu {__version__}", f"Python {sys.version.split()[0]}", platform.platform()]
    try:
        needed = [each for each in metadata.requires("pvemu") or () if "extra ==" not in each]
        names = [re.split(r"[^\w.-]", each)[0] for each in needed]
        return lines + [f"{name} {metadata.version(name)}" for name in names]
    except metadata.PackageNotFoundError as missing:
        return [*lines, f"not installed: {missing}"]


def _read(file: Path) -> str:
    return file.read_text(encoding="utf-8", errors="replace")
