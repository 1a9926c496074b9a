"""Reads the I-V sweeps in a file, as instruments and people save them."""

from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np

from pvemu.errors import InputError
from pvemu.files.measurements.columns import Pair, check_units, find_pairs, generating
from pvemu.files.tables import cells
from pvemu.files.tables.column import Column
from pvemu.files.tables.flags import Doubt, Flags
from pvemu.files.tables.headings import read_heading
from pvemu.files.tables.reading import Reading
from pvemu.files.tables.sheets import read_sheets
from pvemu.files.tables.table import Table, tables_in
from pvemu.fitting.sweep import Sweep
from pvemu.models.curve import Array
from pvemu.units import quantity

MAX_SWEEP_BYTES = 20_000_000
LEAST_POINTS = 5
# Sweeps that agree this closely in Isc, Voc and Pmp are repeats of one.
_ALIKE = 0.01
_LISTED = 6


class FoundCurve(NamedTuple):
    label: str
    sweep: Sweep
    notes: list[str]
    table: Table
    pair: Pair
    rows: list[int]


def sweep_tables(path: Path, flags: Flags) -> list[Table]:
    """The largest table, and any others like it."""
    tables = tables_in(read_sheets(path, MAX_SWEEP_BYTES, flags.span), path, flags)
    main = max(tables, key=_points)
    if _points(main) < 4:
        raise InputError(f"{path}: its longest table has {_points(main)} rows; give a whole sweep")
    kinds = [column.quantity for column in main.columns]
    return [
        n
        for n in tables
        if _points(n) > 3 and [read_heading(x).quantity for x in n.headings] == kinds
    ]


def find_curves(reading: Reading) -> list[FoundCurve]:
    curves, tables = [], reading.tables
    for table in tables:
        reading.table = table
        title = table.sheet.name or table.title[:40] or f"line {table.lines[0]}"
        for (voltage, current), notes in (pairs := find_pairs(reading)):
            names = title * (len(tables) > 1), (current.heading or str(current)) * (len(pairs) > 1)
            for parts, sweep, own, rows in _sweeps_in(table, voltage, current):
                label = ", ".join(filter(None, (*names, *parts)))
                curves.append(
                    FoundCurve(label, sweep, notes + own, table, (voltage, current), rows)
                )
    if len(tables) > 1 and len(curves) == len(tables) and _are_pages(curves):
        notes = [*curves[0].notes, f"{len(curves)} tables are taken as parts of one sweep"]
        return [curves[0]._replace(label="", sweep=_merged([n.sweep for n in curves]), notes=notes)]
    if not curves:
        cause = f"fewer than {LEAST_POINTS} rows have both a voltage and a current"
        raise InputError(cause, "check --columns, and that this is a sweep")
    return curves


def pick_curve(reading: Reading, curves: list[FoundCurve]) -> FoundCurve:
    """By its number, from 1, or by a part of its label."""
    text = "" if reading.flags.curve is None else str(reading.flags.curve).casefold()
    matches = [curve for n, curve in enumerate(curves, 1) if text.lstrip("0") == str(n)]
    matches = matches or [curve for curve in curves if text and curve.label.casefold() == text]
    matches = matches or [curve for curve in curves if text in curve.label.casefold()]
    if len(matches) == 1 or (len(curves) == 1 and reading.flags.columns):
        reading.heeded.update(["curve"] * len(matches))
        return (matches or curves)[0]
    names = [f"{number} {curve.label}".strip() for number, curve in enumerate(curves, start=1)]
    listed = " | ".join(names if len(names) <= _LISTED else [*names[:3], "…", names[-1]])
    cause = f"--curve {text} names {len(matches) or 'none'} of its" if text else "it holds"
    options = ({"curve": str(n)} for n, each in enumerate(curves, 1) if not each.sweep.objection())
    cause += f" {len(curves)} curves ({listed}), which go by number or by a part of the name"
    raise Doubt(cause, "choose one with --curve", options)


def check_curve(reading: Reading, curve: FoundCurve, force: bool) -> None:
    sweep, reading.table, name = curve.sweep, curve.table, curve.label and f"{curve.label}: "
    if (objection := sweep.objection()) and not (force and sweep.gives_power):
        remedy = "the measurement, or add --force" if sweep.gives_power else "the light"
        raise InputError(f"{name}not a PV curve, as {objection}", f"check --columns and {remedy}")
    check_units(reading, curve.pair, sweep, force)
    reading.outcome = name + key_figures(sweep.voc, sweep.isc, sweep.pmp)
    reading.notes += curve.notes + [f"this is no PV curve: {objection}"] * bool(objection)


def key_figures(voc: float, isc: float, pmp: float) -> str:
    return f"Voc {quantity(voc, 'V')}, Isc {quantity(isc, 'A')}, Pmp {quantity(pmp, 'W')}"


def _points(table: Table) -> int:
    return sum(len(cells.list_items(n)) if cells.is_list(n) else 1 for n in table.texts[-1])


def _sweeps_in(
    table: Table, voltage: Column, current: Column
) -> Iterator[tuple[list[str], Sweep, list[str], list[int]]]:
    """Each one's names, points, notes and rows."""
    if cells.is_list(voltage.cells[-1]):
        labels = next((each for each in table.texts if not cells.is_list(each[-1])), table.lines)
        for row, label in enumerate(labels):
            volts, amps = (
                n.unit.applied(cells.list_items(n.cells[row])) for n in (voltage, current)
            )
            if volts.size == amps.size and np.isfinite(volts * amps).sum() >= LEAST_POINTS:
                yield [str(label)], *generating(volts, amps), [row]
        return
    volts, amps, notes = voltage.values, current.values, []
    known = np.isfinite(volts * amps)
    spoilt = [n for n in np.flatnonzero(~known) if voltage.cells[n] and current.cells[n]]
    if lost := sorted([table.lines[n] for n in spoilt] + table.skipped):
        more = f" and {len(lost) - 5} more" if len(lost) > 5 else ""
        notes.append(f"left out as not data: line {', '.join(map(str, lost[:5]))}{more}")
    for names, rows in _groups(table, volts, np.flatnonzero(known).tolist()):
        passes = [
            (name, *generating(volts[rows][part], amps[rows][part]))
            for name, part in _passes(volts[rows])
        ]
        if len(passes) > 1 and _are_repeats(sweeps := [sweep for _, sweep, _ in passes]):
            note = f"{len(passes)} passes agree, and are taken as one"
            passes = [("", _merged(sweeps), [*passes[0][2], note])]
        yield from (([*names, name], sweep, notes + own, rows) for name, sweep, own in passes)


def _groups(table: Table, volts: Array, rows: list[int]) -> Iterator[tuple[list[str], list[int]]]:
    """Columns such as a name or an irradiance part the rows, if each part is a sweep of its own."""

    def parted_by(*columns: Column) -> list[list[int]]:
        parts: dict[tuple[str, ...], list[int]] = {}
        for row in rows:
            parts.setdefault(tuple(column.cells[row] for column in columns), []).append(row)
        return [*parts.values()]

    def is_key(column: Column) -> bool:
        parts, span = parted_by(column), np.ptp(volts[rows])
        whole = all(len(p) >= LEAST_POINTS and np.ptp(volts[p]) > 0.5 * span for p in parts)
        # A flag that flickers, or a thermometer's last digit, parts nothing.
        changes = sum(column.cells[a] != column.cells[b] for a, b in pairwise(rows))
        return whole and changes > 0 and (changes < len(parts) or len(set(map(len, parts))) == 1)

    keys = [n for n in table.columns if rows and n.role not in ("voltage", "current") and is_key(n)]
    for part in (part for part in parted_by(*keys) if len(part) >= LEAST_POINTS):
        names = (
            f"{n.heading} {n.numbers[part[0]]:g}" if n.is_numeric else n.cells[part[0]]
            for n in keys
        )
        yield [name.strip() for name in names], part


def _passes(volts: Array) -> list[tuple[str, slice]]:
    """Sweeps that follow each other, there and back or each from the start."""
    swing, values = 0.5 * np.ptp(volts), volts.tolist()
    turns, extreme, direction = [0], 0, 0.0
    for index, voltage in enumerate(values):
        change = voltage - values[extreme]
        if change * direction > 0:
            extreme = index
        elif abs(change) > swing:
            if direction:
                turns.append(extreme)
            extreme, direction = index, change
    turns.append(len(values) - 1)
    # A jump back to the start is no pass, and rows in no order have little else.
    legs = [(a, b) for a, b in pairwise(turns) if len(set(values[a : b + 1])) > LEAST_POINTS + 1]
    steady = all(
        np.abs(np.diff(volts[a : b + 1])).sum() < 3 * np.ptp(volts[a : b + 1]) for a, b in legs
    )
    if len(legs) < 2 or not steady or sum(b - a for a, b in legs) < 0.8 * len(values):
        return [("", slice(None))]
    return [
        (f"{'rising' if values[b] > values[a] else 'falling'} pass", slice(a, b + 1))
        for a, b in legs
    ]


def _are_repeats(sweeps: list[Sweep]) -> bool:
    if any(sweep.objection() for sweep in sweeps):
        return False
    figures = np.array([[sweep.isc, sweep.voc, sweep.pmp] for sweep in sweeps])
    return bool(np.all(np.ptp(figures, axis=0) < _ALIKE * figures.max(axis=0)))


def _are_pages(curves: list[FoundCurve]) -> bool:
    """A heading that is repeated down one sweep: the parts do not overlap."""
    spans = sorted(tuple(np.sort(np.abs(curve.sweep.voltages[[0, -1]]))) for curve in curves)
    return all(a[1] <= b[0] + 0.1 * (a[1] - a[0]) for a, b in pairwise(spans))


def _merged(sweeps: list[Sweep]) -> Sweep:
    return Sweep.of(*np.hstack([(sweep.voltages, sweep.currents) for sweep in sweeps]))
