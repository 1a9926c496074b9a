"""Gathers what the regression model is fitted to: matrices, or sweeps in known conditions."""

import re
import unicodedata
from collections.abc import Iterator
from itertools import product
from pathlib import Path

import numpy as np

from pvemu.errors import InputError
from pvemu.files.measurements.sweeps import FoundCurve, check_curve, find_curves
from pvemu.files.tables import cells
from pvemu.files.tables.column import Column
from pvemu.files.tables.headings import read_heading
from pvemu.files.tables.reading import Reading
from pvemu.fitting.regression import KEYS, Observation, observe
from pvemu.models.conditions import Conditions

MATRIX_ROLES = ("irradiance", "temperature", *KEYS)
_GROUP_HEADINGS = ("group", "module", "sample", "device")
_NUMBER = r"(\d+(?:[.,]\d+)?)"
_STATED = {
    "irradiance": (
        rf"{_NUMBER} ?W[ _/]?m\W?2",
        rf"irradiance\D{{0,14}}(?:m2\W*)?{_NUMBER}",
        rf"{_NUMBER} ?W(?![a-z])",
    ),
    "temperature": (
        r"((?:(?<![^\W_])-)?[\d.]*\d) ?(?:°|deg)? ?C(?![a-z])",
        r"temperature\D{0,14}?(-?[\d.]*\d)",
    ),
}


def is_matrix(reading: Reading) -> bool:
    """Whether the table has a row of key points for each condition."""
    found = {column.role or _quantity(column) for column in reading.table.columns}
    is_named = any(key in reading.flags.roles for key in KEYS)
    return found >= set(KEYS) and (is_named or "voltage" not in found)


def observations(path: Path, reading: Reading) -> Iterator[tuple[str, Observation]]:
    """Each with its group: a matrix's file, or a sweep's folder, unless a column names it."""
    if is_matrix(reading):
        for table in reading.tables:
            reading.table = table
            yield from _matrix_rows(reading)
        return
    for curve in (curves := find_curves(reading)):
        check_curve(reading, curve, force=False)
        titles = [path.stem, *curve.table.sheet.lines[: curve.table.lines[0] - 1]]
        clues = [curve.label, *titles * (len(curves) == 1)]
        light, heat = (_condition(reading, role, curve, clues) for role in _STATED)
        group = _group(reading, curve.rows[0]) or str(path if len(curves) > 3 else path.parent)
        yield group, observe(curve.sweep, light, heat)


def _quantity(column: Column) -> str | None:
    """A key point's name may be followed by anything, as in "Isc corrected"."""
    first = read_heading(column.words.partition(" ")[0]).quantity
    letters = {"t": "temperature", "e": "irradiance"}
    return first if first in KEYS else letters.get(column.words, column.quantity)


def _column(reading: Reading, role: str) -> Column | None:
    found = [column for column in reading.free() if _quantity(column) == role]
    found.sort(key=lambda column: column.quantity != role)  # "Voc" before "Voc drift"
    if (named := reading.named(role)) or not found:
        return named
    best = min(found, key=lambda n: n.is_secondary or bool(re.search(r"amb|\bt?air", n.words)))
    note = f"of {len(found)} columns, {best} is used; --columns {role}=N can say otherwise"
    reading.notes += [note] * (len(found) > 1)
    return reading.take(role, best)


def _group(reading: Reading, row: int) -> str:
    return next((n.cells[row] for n in reading.table.columns if n.words in _GROUP_HEADINGS), "")


def _condition(reading: Reading, role: str, curve: FoundCurve, clues: list[str]) -> float:
    if (column := _column(reading, role)) and np.isfinite(column.values[curve.rows]).any():
        return float(np.nanmedian(column.values[curve.rows]))
    for pattern, clue in product(_STATED[role], clues):
        if found := re.search(pattern, unicodedata.normalize("NFKC", clue[:300]), re.IGNORECASE):
            return cells.to_number(found[1])
    remedy = "add a column of it, or put it in the file's name, as in 800Wm2_45C.csv"
    raise InputError(f"the {role} of {curve.label or 'the sweep'} is not stated", remedy)


def _matrix_rows(reading: Reading) -> Iterator[tuple[str, Observation]]:
    table, columns = reading.table, []
    for role in MATRIX_ROLES:
        if (column := _column(reading, role)) is None:
            raise InputError(f"no column is headed {role}", f"name one with --columns {role}=N")
        columns.append((column.values if role in _STATED else np.abs(column.values)).tolist())
    for index, (line, *row) in enumerate(zip(table.lines, *columns, strict=True)):
        light, heat, isc, voc, imp, vmp = row
        if not (0 < imp < isc and 0 < vmp < voc and light > 0 and np.isfinite(heat)):
            reading.notes.append(f"{table.source}, line {line}, is no whole, lit curve: left out")
            continue
        try:
            Conditions(light, heat)
        except InputError as error:
            raise InputError(f"line {line}: {error}") from None
        yield f"{table.source} {_group(reading, index)}".strip(), Observation(*row)
