"""A column's values in SI units, with energy as power, and with what stands in for its gaps."""

import numpy as np

from pvemu.errors import InputError
from pvemu.files.tables.column import Column
from pvemu.files.weather.series import Series
from pvemu.models.curve import Array
from pvemu.units import Unit

# What loggers and weather services write for a reading that they do not have.
_CODES = (6999, 7999, 9999, 9999.9, 32767, 65535, 99999, 99999.9, 999999)
_NEGATIVE_CODES = (-99, -99.9, -99.99, -999, -999.9, -999.99, -32768, *(-code for code in _CODES))
# A count that falls below this share of itself has started again.
_RESTART = 0.2


def is_typed(series: Series, column: Column) -> bool:
    """As a person writes a table, where an odd value is a slip and no sensor's doing."""
    others = [name for name in series.table.headings if not name.lower().startswith("shade")]
    is_plain = len(column.parts) == 1 and not column.unit.energy
    return column.role == "shade" or (series.begins is None and len(others) < 5 and is_plain)


def as_written(series: Series, column: Column) -> Array:
    """NaN where a cell is blank, or holds a code for a missing value."""
    parts = np.array([part.numbers[series.rows] for part in column.parts])
    if not is_typed(series, column):
        parts[np.isin(parts, _NEGATIVE_CODES + _CODES * (column.role != "consumption"))] = np.nan
    take_turns = np.isfinite(parts).sum(axis=0).max() == 1  # as day and night tariffs do
    return np.asarray(np.fmax.reduce(parts) if take_turns else parts.sum(axis=0))


def in_si_units(series: Series, column: Column, supposed: Unit | None = None) -> Array:
    """For a running total, each row has the mean power since the row before."""
    unit = supposed or column.unit
    values: Array = unit.applied(as_written(series, column))
    if not unit.energy:
        return values
    known = np.isfinite(values)
    spans, counts = np.diff(series.seconds[known]), values[known]
    if not (unit.running and spans.any()):
        usual = np.median(spans[spans > 0]) if spans.any() else series.step
        return values / (usual if series.lengths is None else series.lengths)
    gains = np.where(counts[1:] < _RESTART * counts[:-1], counts[1:], np.diff(counts).clip(0))
    # A meter that drops out to zero for a reading has not used its whole count since.
    dropped = (counts[1:-1] == 0) & (counts[2:] >= counts[:-2]) & (counts[:-2] > 0)
    gains[1:][dropped] -= counts[:-2][dropped]
    means = np.divide(gains, spans, out=np.zeros(spans.size), where=spans > 0)
    values[known] = np.append(means[0], means)
    return values


def only_rises(values: Array, least: int) -> bool:
    """Whether it rises `least` times or more, and falls only to start again, as a counter does."""
    known = values[np.isfinite(values)]
    steps = np.diff(known)
    rises, falls = int(np.sum(steps > 0)), steps < 0
    restarts = int(np.sum(falls & (known[1:] < _RESTART * known[:-1])))
    return rises >= least and restarts <= rises / 6 and int(falls.sum()) - restarts <= rises / 50


def within(series: Series, column: Column, low: float, high: float) -> Array:
    """In SI units. Any other value is refused in a typed table, and bridged in a log."""
    values, unit, is_light = in_si_units(series, column), column.unit, column.role == "irradiance"
    if not (missing := ~((values >= low) & (values <= high))).any():
        return values
    if is_typed(series, column):
        row = series.rows[np.argmax(missing)]
        least, most = (np.array([0 if is_light else low, high]) - unit.offset) / unit.factor
        cause = f"line {series.table.lines[row]}: {column} is {column.cells[row][:30] or 'empty'}"
        raise InputError(cause, f"give a number from {least:g} to {most:g}")
    if missing.all():
        cause = f"every value in {column} is missing or impossible"
        raise InputError(cause, "use another file, or name another column with --columns")
    known = series.seconds[~missing]
    bridged: Array = np.interp(series.seconds, known, values[~missing])
    # Light is dark in a long gap, whether inside the file or at an end.
    spans = np.diff([series.seconds[0], *known, series.seconds[-1]])
    dark = missing & is_light & (spans[np.searchsorted(known, series.seconds)] > series.longest_gap)
    bridged[dark] = 0
    note = f"{column} is missing in {missing.sum()} of the rows, which are bridged"
    series.notes.append(note + f", or for {dark.sum()} in long gaps taken as dark" * any(dark))
    return bridged
