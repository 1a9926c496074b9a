"""Reads the power that a device uses over time, or a meter's readings of its energy."""

import re
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from pvemu.errors import InputError
from pvemu.files.tables.column import Column
from pvemu.files.tables.flags import Doubt, Flags
from pvemu.files.tables.questions import Read, read_file
from pvemu.files.tables.reading import Reading, doubt
from pvemu.files.weather.formats import series_tables
from pvemu.files.weather.series import Series
from pvemu.files.weather.values import as_written, in_si_units, only_rises, within
from pvemu.models.curve import Array
from pvemu.units import find_unit, quantity

CONSUMPTION_ROLES = ("consumption_time", "consumption")
_USED = re.compile(r"consum|load|demand|usage|verbrauch|import|bezug")
_METER = re.compile(r"total|cumul|meter|reading|register|counter|index|z(ä|ae)hler")
_UNITS = "W", "kW", "Wh", "kWh"


class Consumption(NamedTuple):
    series: Series
    seconds: Array
    watts: Array


def read_consumption(path: Path, flags: Flags) -> Read[Consumption]:
    return read_file(partial(series_tables, path), flags, CONSUMPTION_ROLES, _consumption)


def _consumption(reading: Reading) -> Consumption:
    series = Series(reading, "consumption_time")
    column = reading.named("consumption") or _find(series)
    _check(series, column)
    reading.notes.insert(0, f"consumption from {column}, in {column.unit or 'watts'}")
    seconds, watts = series.seconds, in_si_units(series, column)
    if column.unit.running and (known := np.isfinite(watts)).sum() > 1:
        # Level from one reading to the next, so that the energy is the meter's own.
        seconds, watts = seconds[known], np.repeat(watts[known][1:], 2)
        edge = 1e-6 * np.diff(seconds)
        seconds = np.column_stack([seconds[:-1] + edge, seconds[1:] - edge]).ravel()
    elif np.any(watts < 0):
        raise doubt(column, f"falls to {np.nanmin(watts):g} W, which is no consumption", [])
    else:
        watts = within(series, column, 0, np.inf)
    reading.outcome = f"up to {quantity(watts.max(), 'W')}"
    return Consumption(series, seconds, watts)


def _find(series: Series) -> Column:
    units = {n: series.reading.stated_unit("consumption", n) for n in series.free()}
    taken = [n for n in units if not re.search("export|inject|produc|generat", n.words)]
    columns = [n for n in taken if units[n] or n.quantity == "power"]
    columns = columns or [n for n in taken if n.quantity == "current" and n.words != "a"]
    columns = [n for n in columns or units if _USED.search(n.words)] or columns or [*units]
    columns = [n for n in columns if n in taken and units[n] and not units[n].energy] or columns
    if len(columns) == 1:
        return series.reading.take("consumption", columns[0])
    # A meter's tariffs or phases have headings that start alike, and add up.
    kin = ([m for m in columns if units[m] and m.words[:5] == n.words[:5]] for n in columns)
    sums = ["+".join(str(n.number) for n in each) for each in kin if each[1:]]
    alone = [f"{n.number}:{x}".rstrip(":") for n in columns for x in ([""] if units[n] else _UNITS)]
    remedy = "head a column power_w, or name it with --columns consumption=N"
    options = ({"consumption": option} for option in sums + alone)
    raise Doubt("no one heading names the consumption", remedy, options)


def _check(series: Series, column: Column) -> None:
    unit, values = column.unit, as_written(series, column)
    is_other = column.quantity not in (None, "power", "other") or "energ" in column.words
    # A short table with no unit that rises is a sketch of a growing load.
    rises = only_rises(values, 2 if unit else 8)
    if rises and not column.confirmed and (unit.energy or not unit):
        if not (unit and _METER.search(column.words)):
            units = [f"{unit.name}-total", unit.name] if unit else ["kWh-total", "Wh-total", "W"]
            raise doubt(column, "only ever rises, as a running total does", column.options(*units))
        column.unit = unit._replace(running=True)
    elif not unit and column.quantity == "current" and (amps := find_unit(column.words, "current")):
        flag = f"--columns consumption={column.number}:3.3{amps.name[:-1].replace('µ', 'u')}W"
        raise InputError(f"{column} is a current", f"scale it by its volts, as in {flag}")
    elif not unit and (is_other or column.unit_in_cells):
        raise doubt(column, "is not headed as a power", column.options(*_UNITS))
    elif not unit:  # a sensor's watts look just like a home's kilowatts
        flag = f"--columns consumption={column.number}:kW"
        series.notes.append(f"{column} has no unit; if it is not watts, say so, as in {flag}")
