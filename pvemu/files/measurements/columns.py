"""Decides which columns of a table are a sweep's voltage and current, and in what units."""

import math
import re
import unicodedata
from itertools import islice, permutations, product

import numpy as np

from pvemu.files.tables import cells
from pvemu.files.tables.column import Column
from pvemu.files.tables.flags import Doubt
from pvemu.files.tables.reading import Reading, doubt
from pvemu.files.tables.sheets import split
from pvemu.files.tables.table import Table
from pvemu.fitting.sweep import Sweep, oriented
from pvemu.models.curve import Array
from pvemu.units import NO_UNIT, Unit, find_unit

_OTHERWISE = "; --columns can say otherwise"
# A bare V is as often the quantity's letter as its unit, and the A of "Cell A" is neither.
_BARE = re.compile(r"(?i)v|(?!curr|volt)\w{3,} [av]")
_AREA_WORD = re.compile(r"area|fl(ä|ae)che|surface|superficie|powierzchnia", re.IGNORECASE)
_AREA_UNIT = re.compile(r"(?<![a-z])(c|m)?m[^\s\d]{0,2}2", re.IGNORECASE)
_SQUARE_METRES = {None: 1.0, "c": 1e-4, "m": 1e-6}
# A panel's Imp / Isc is above its Vmp / Voc by at least this, or the two cannot be told apart.
_TELLING = 0.03
_MOST_UNNAMED = 12
# A density is offered only where an area lets it work.
_CURRENT_UNITS = "mA/cm2", "A/m2", "A/cm2", "mA", "uA", "A"
# A recorder that is waiting for its trigger reads less than this share of Vmp, and of Imp.
_IDLE = 0.05

Pair = tuple[Column, Column]


def find_pairs(reading: Reading) -> list[tuple[Pair, list[str]]]:
    """The voltage and current of each curve that stands side by side, and what was assumed."""
    table, kinds, found = reading.table, _kinds(reading), []
    named = _by_heading(table, kinds)
    for voltage, current in named or [_by_shape(table, kinds)]:
        for role, column in (("voltage", voltage), ("current", current)):
            reading.take(role, *column.parts, guessed=not (named or column.role))
        notes = [f"voltage from {voltage}, current from {current}"]
        if not named:
            notes.append(f"by the curve's shape, {voltage} is taken as the voltage{_OTHERWISE}")
        notes += _unit_from_power(reading, voltage, current) or _times_area(reading, current)
        for column, unit in ((voltage, "volts"), (current, "amps")):
            if not column.unit:
                notes.append(f"{column} has no unit, so it is taken as {unit}{_OTHERWISE}")
        notes += ["commas are taken as decimal marks"] * (table.mark not in (".", table.given_mark))
        found.append(((voltage, current), notes))
    return found


def generating(volts: Array, amps: Array) -> tuple[Sweep, list[str]]:
    """With generation positive, and without the rows in which nothing was connected."""
    known = np.isfinite(volts * amps)
    volts, amps = volts[known], amps[known]
    sweep, flipped = oriented(volts, amps)
    notes = [f"the {name} is negative when generating, so its sign is reversed" for name in flipped]
    live = np.flatnonzero((abs(volts) > _IDLE * sweep.vmp) | (abs(amps) > _IDLE * sweep.imp))
    if sweep.gives_power and 3 < live[-1] - live[0] < volts.size - 1:
        kept = slice(live[0], live[-1] + 1)
        sweep = oriented(volts[kept], amps[kept])[0]
        notes += [
            f"the {end} {count} rows have neither voltage nor current, and are left out"
            for end, count in (("first", live[0]), ("last", volts.size - kept.stop))
            if count
        ]
    return sweep, notes


def check_units(reading: Reading, pair: Pair, sweep: Sweep, force: bool) -> None:
    """Doubt a density with no unit and, unless forced, assumed units that make no panel."""
    (voltage, current), voc, isc = pair, sweep.voc, sweep.isc
    bare = [not n.unit or (not n.confirmed and _BARE.fullmatch(n.heading)) for n in pair]
    # Strings end at 1500 V, and one of hundreds of volts is not made of tiny cells.
    millivolts = bare[0] and (voc > 1500 or (voc > 200 and isc < 0.2))
    # The largest cells give under 25 A, and arrays that give more run at more volts than amps.
    # A lone cell that is driven past Voc is on a source meter, which seldom takes an amp.
    is_sourced = voc < 1.5 and sweep.currents.min() < -0.1 * isc
    too_much = bare[1] and isc > (1 if is_sourced else max(25, voc / (1000 if millivolts else 1)))
    density = current.unit.kind == "density" and not current.unit
    if density or ((millivolts or too_much) and not force):
        # Among several curves, an answer must say whose current it is.
        among = sum(column.role == "voltage" for column in reading.table.columns) > 1
        volts = voltage.options(*("mV", "V") if millivolts else [""] * among) or [{}]
        amps = current.options(*_CURRENT_UNITS if density or too_much else ("A", "mA", "uA"))
        options = [v | i for v, i in product(volts, amps if bare[1] else [{}])]
        cause = f"would give a Voc of {voc:.4g} V with an Isc of {isc:.4g} A, which is unlikely"
        cause += " (a current density needs --area)" * bool(is_sourced)
        column = current if density or too_much else voltage
        raise doubt(column, "is taken for a current density" if density else cause, options)


def _kinds(reading: Reading) -> dict[Column, str | None]:
    """The columns that could be either. Cells' units overrule a heading, and the user both."""
    kinds: dict[Column, str | None] = {}
    for column in reading.table.columns:
        # With no unit, "light" or the P of "P3HT" may only be part of a sample's name.
        unit = find_unit(column.heading, "light", "power")
        told = column.quantity if unit or column.quantity not in ("irradiance", "power") else None
        kind = column.unit_in_cells.kind or told
        is_data = not column.role and (column.is_numeric or cells.is_list(column.cells[-1]))
        is_open = ("current" if kind == "density" else kind) not in reading.flags.roles
        if column.role in ("voltage", "current") and column is reading.named(column.role):
            kinds[column] = column.role
        elif is_data and is_open and kind in (None, "voltage", "current", "density"):
            kinds[column] = kind
    return kinds


def _by_heading(table: Table, kinds: dict[Column, str | None]) -> list[Pair]:
    def of(kind: str | None) -> list[Column]:
        found = [column for column in kinds if kinds[column] == kind]
        return [column for column in found if not column.is_secondary] or found

    voltages, currents, densities = of("voltage"), of("current"), of("density")
    # Beside a current with no unit, a density and an area are the better evidence.
    has_amps = any(n.unit_in_cells or find_unit(n.heading, "current") for n in currents)
    if densities and not has_amps and (not currents or (_area_in(table) and _density_unit(table))):
        currents = densities
    if len(voltages) == 1 and not currents:
        currents = [n for n in of(None) if _curve(voltages[0], n) and not _is_product(table, n)]
    if len(voltages) == 1 or not (voltages and currents):
        return list(product(voltages, currents))
    if len(voltages) == len(currents):
        return list(zip(voltages, currents, strict=True))
    return [_by_shape(table, {column: kinds[column] for column in voltages + currents})]


def _by_shape(table: Table, kinds: dict[Column, str | None]) -> Pair:
    """Where the headings leave it open: a curve's knee is nearer to Isc than to Voc."""
    free, likely, possible = list(kinds)[: 2 * _MOST_UNNAMED], [], []
    if len(free) > 2:
        unnamed = (n for n in free if not (kinds[n] or _is_product(table, n) or n.is_count))
        free = [*filter(kinds.get, free), *islice(unnamed, _MOST_UNNAMED)]
    for v, i in permutations(free, 2):
        if kinds[v] in (None, "voltage") and kinds[i] != "voltage" and (sweep := _curve(v, i)):
            possible.append((v, i))
            if kinds[v] or kinds[i] or sweep.imp / sweep.isc - sweep.vmp / sweep.voc > _TELLING:
                likely.append((v, i))
    if len(likely) == 1:
        return likely[0]
    cause = "could be read in more than one way" if possible else "show no I-V curve"
    cause = f"the headings do not single out a voltage and a current, and the columns {cause}"
    # What the user has named keeps its unit.
    named = (zip(("voltage", "current"), pair, strict=True) for pair in likely + possible)
    options = ({role: str(n.number) for role, n in pair if not n.role} for pair in named)
    raise Doubt(cause, "name them with --columns VOLTS,AMPS", options)


def _curve(voltage: Column, current: Column) -> Sweep | None:
    volts, amps = voltage.numbers, current.numbers
    sweep = generating(volts, amps)[0] if np.isfinite(volts * amps).sum() > 3 else None
    return sweep if sweep and sweep.objection() is None else None


def _ratio(result: Array, first: Array, second: Array) -> float | None:
    """What `result` is of first times second, if that is the same wherever there is power."""
    true = np.abs(first * second)
    strong = np.isfinite(true * result) & (true > 0.3 * np.nanmax(true, initial=0))
    if strong.sum() < 3 or np.ptp(first[strong]) == 0 or np.ptp(second[strong]) == 0:
        return None
    ratios = np.abs(result[strong]) / true[strong]
    return float(ratios.mean()) if ratios.std() < 0.01 * ratios.mean() else None


def _is_product(table: Table, column: Column) -> bool:
    """Power is V times I, and resistance is V over I. Nobody writes either before them."""
    before = [n.numbers for n in table.columns[: min(column.number - 1, _MOST_UNNAMED)]]
    values = column.numbers
    return any(_ratio(values, a, b) or _ratio(a, values, b) for a, b in permutations(before, 2))


def _unit_from_power(reading: Reading, voltage: Column, current: Column) -> list[str]:
    is_open = voltage.unit and not current.unit and current.quantity != "density"
    for power in reading.free() if is_open else ():
        watts = reading.stated_unit("consumption", power)
        ratio = _ratio(watts.applied(power.numbers), voltage.values, current.numbers)
        if watts and ratio and (name := {0: "A", -3: "mA", -6: "uA"}.get(round(math.log10(ratio)))):
            current.use("current", find_unit(name, "current"), "stated", *current.parts[1:])
            return [f"the unit of {current} is taken from {power}"]
    return []


def _times_area(reading: Reading, current: Column) -> list[str]:
    """An area from the user says that a column with no unit is a density."""
    given, unit = reading.flags.area, current.unit
    if not (unit.kind == "density" if unit else given or current.quantity == "density"):
        return []
    if (area := given * 1e-4 if given else _area_in(reading.table)) is None:
        cause = f"{current} is a current density, and the file gives no one area"
        raise Doubt(cause, "give it with --area CM2")
    reading.heeded.add("area")
    unit = unit or _density_unit(reading.table)  # if none, the chosen curve's is asked for
    current.unit = unit._replace(factor=unit.factor * area, kind="density")
    return [f"the current density is multiplied by an area of {area * 1e4:.6g} cm²"]


def _margins(table: Table) -> list[str]:
    """A sweep's results may also stand beside its first rows."""
    lines = table.margins + table.sheet.lines[table.first_line - 1 : table.lines[0] + 40]
    return [unicodedata.normalize("NFKC", line[:2000]) for line in lines]


def _density_unit(table: Table) -> Unit:
    units = {find_unit(line, "density") for line in _margins(table)} - {NO_UNIT}
    return units.pop() if len(units) == 1 else NO_UNIT


def _area_in(table: Table) -> float | None:
    """In m², from a label with a unit and the number in it, after it, before it or beneath it."""
    areas, rows = set(), [split(line, table.sheet.separator or "\0") for line in _margins(table)]
    for index, parts in enumerate(rows):
        place = next((n for n, part in enumerate(parts) if _AREA_WORD.search(part)), len(parts))
        label = _AREA_WORD.split(" ".join(parts[place:]), maxsplit=1)[-1]
        if (unit := _AREA_UNIT.search(label)) is None:
            continue
        words = re.split(r"[\s:=\[\]()]+", label[: unit.start()] + " " + label[unit.end() :])
        beneath = [n[place] for n in rows[index:] if len(n) == len(parts) != len(table.columns)]
        numbers = [word for word in words if cells.is_number(word)] or parts[:place][-1:] + beneath
        size = _SQUARE_METRES[unit[1] and unit[1].lower()]
        areas |= {size * cells.to_number(word) for word in numbers if cells.is_number(word)}
    return areas.pop() if len(areas) == 1 and min(areas) > 0 else None
