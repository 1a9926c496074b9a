"""Adds a user's table of modules, or a folder of PAN files, to the library."""

import os
from dataclasses import fields
from pathlib import Path

from pvemu.errors import InputError
from pvemu.files.profiles.library import LibrarySource, keep_copy
from pvemu.files.profiles.module import Module
from pvemu.files.profiles.module_tables import LONGEST_NAME, ModuleList, read_rows
from pvemu.files.profiles.profile import load_profile, model_of
from pvemu.files.tables.sheets import read_sheets

_MAX_TABLE_BYTES = 100_000_000


def add_to_library(path: str | os.PathLike[str]) -> LibrarySource:
    """Copy in a SAM or CEC table of modules, or a folder of PAN files, for every later search.

    Adding the same path again replaces its copy.
    """
    return keep_copy(path, _read_modules(Path(path)))


def _read_modules(path: Path) -> ModuleList:
    """From a table, a PAN file, or all the PAN files in a folder and those within it."""
    if os.path.isdir(path):  # noqa: PTH112
        found = _read_pans(path)
        remedy = "it holds no PAN file; name a folder that does, or a table itself"
    elif path.suffix.lower() == ".pan":
        return ModuleList([_pan_module(path)], [])
    else:
        sheets = [read_rows(sheet.rows()) for sheet in read_sheets(path, _MAX_TABLE_BYTES)]
        found = max(
            sheets,
            key=lambda each: (len(each.modules), len(each.skipped)),
            default=ModuleList([], []),
        )
        remedy = (
            'not a table of modules; give SAM\'s "CEC Modules.csv", the California Energy '
            "Commission's full list of PV modules, or a folder of PAN files"
        )
    if not found.modules:
        cause = f"none of its modules can be used; {found.skipped[0]}" if found.skipped else remedy
        raise InputError(f"{path}: {cause}")
    return found


def _read_pans(folder: Path) -> ModuleList:
    found = ModuleList([], [])
    for parent, _, names in sorted(os.walk(folder)):
        paths = (Path(parent, name) for name in sorted(names) if name.lower().endswith(".pan"))
        for path in filter(os.path.isfile, paths):
            try:
                found.modules.append(_pan_module(path))
            except InputError as error:
                found.skipped.append(str(error))
    return found


def _pan_module(path: Path) -> Module:
    profile = load_profile(path)
    table = model_of(profile).table
    figures = table.panel.model_dump(include={field.name for field in fields(Module)})
    name = profile.name[:LONGEST_NAME]
    return Module(name=name, bypass_diodes=table.array.bypass_diodes, **figures)
