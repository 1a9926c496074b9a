"""Finds a table's times: in stamps, in a column for each part of the date, or as plain numbers."""

import re
from datetime import date
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from pvemu.errors import InputError
from pvemu.files.tables.column import Column
from pvemu.files.tables.flags import Doubt
from pvemu.files.tables.reading import Reading, doubt
from pvemu.files.weather import dates
from pvemu.files.weather.stamps import holds_stamps, lengths_between, stamps_in
from pvemu.models.curve import Array
from pvemu.units import DAY

_ELAPSED = re.compile(
    r"time|zeit|temps\b|tiempo|elapsed|second|^secs?\b|minute|^min$|hours?|millis|epoch"
    r"|dat[eu]|stamp|^days?$|^ts$|^dt$|unix|hhmm|时间|時間|^t\b(?! (amb|air|mod|cell|pv|db|2 ?m))"
)
_UNIX, _EXCEL = date(1970, 1, 1).toordinal(), date(1899, 12, 30).toordinal()
# The forms of a date in so many digits, which looks like any other number.
_DIGIT_FORMATS = {6: "%y%m%d %d%m%y", 7: "%Y%j", 8: "%d%m%Y %m%d%Y", 12: "%y%m%d%H%M%S"}


class Times(NamedTuple):
    columns: list[Column]
    seconds: Array  # NaN where a row has none
    since: str  # "year 1", "midnight", or "" for a time that has elapsed
    zone: str = ""
    lengths: Array | None = None  # where each row is a period that starts at its time


def read_times(reading: Reading, role: str) -> Times:
    """`role` is what --columns calls this table's time."""
    columns = [column for column in reading.table.columns if column.role in ("", role)]
    stamped = list(filter(holds_stamps, columns))
    others = [column for column in columns if column not in stamped]
    if (named := reading.named(role)) is None:
        found = _from_calendar(reading, stamped[:6], others, _elapsed(others))
        return found or _from_numbers(reading, _elapsed_column(reading, role, others))
    if named.unit.kind == "date":
        return _from_format(named)
    if len(named.parts) > 1:
        stamped, others = ([n for n in named.parts if (n in stamped) == x] for x in (True, False))
    elif named.is_numeric and (named.confirmed or named not in stamped):
        return _from_numbers(reading, named)
    else:
        stamped = [named, *(n for n in stamped if abs(n.number - named.number) == 1)]
    found = _from_calendar(reading, stamped, others, [])
    return found or Times(list(named.parts), np.full(len(named.cells), np.nan), "")


def unix_size(value: float) -> float | None:
    """The seconds in each count, if it could be a Unix time."""
    return next((size for size in (1.0, 1e-3, 1e-6, 1e-9) if 5e8 < value * size < 4e9), None)


def _from_format(column: Column) -> Times:
    """By strftime's codes, with a space between one column and the next."""
    import pandas as pd

    form, parts = column.unit.name, list(column.parts)
    texts = list(map(" ".join, zip(*(part.cells for part in parts), strict=True)))
    try:
        moments = pd.to_datetime(texts, format=form, errors="coerce", utc=True)
    except (ValueError, re.error):
        raise InputError(f"{form[:40]!r} is no format", "write one such as %d.%m.%Y") from None
    seconds = (moments.tz_convert(None).to_numpy() - np.datetime64(0, "s")) / np.timedelta64(1, "s")
    if not re.search("%[djmbB]", form):
        return Times(parts, seconds % DAY, "midnight")
    return Times(parts, seconds + _UNIX * DAY, "year 1", "UTC" * ("%z" in form))


def _varies(values: Array) -> bool:
    known = values[np.isfinite(values)]
    return bool(known.size and known.min() < known.max())


def _from_calendar(
    reading: Reading, stamped: list[Column], others: list[Column], elapsed: list[Column]
) -> Times | None:
    """The day and the time of day, each from wherever the table has it."""
    start, end = (_headed(stamped, words) for words in ("start|begin|from|von", "end|to|bis"))
    if start and end:
        stamped = [start, *(n for n in stamped if n not in (start, end))]
    clocks = next((n for n in stamped if _varies(stamps_in(n).clock)), None)
    days = next((n for n in stamped if stamps_in(n).has_dates), None)
    # A spreadsheet gives a bare clock time a date of its own, which never changes.
    if days and clocks and stamps_in(clocks).has_dates:
        is_bare = len(set(stamps_in(clocks).days)) == 1 < len(set(stamps_in(days).days))
        days = days if is_bare else clocks
    parts = dates.parts_in(others)
    is_dated = bool(days) or dates.has_days(parts)
    if clocks:
        _, clock, zone, lengths = stamps_in(clocks)
        if clocks is start and end:
            lengths = lengths_between(stamps_in(start), stamps_in(end))
        times = Times([clocks], clock, "midnight", zone, lengths)
    else:
        times = _clock_from_parts(reading, parts, others, is_dated)
    if days:
        written = stamps_in(days).days
        if days is not clocks:  # a date may be written only on the first row of its day
            written = list(accumulate(written, lambda before, day: day or before, initial=""))[1:]
        numbers, used = dates.from_texts(reading, written, days.heading), [days]
        if not times.columns and not _varies(numbers) and elapsed:
            return None  # the date of a run that counts its own time
        times = times if times.columns else times._replace(seconds=stamps_in(days).clock)
    elif is_dated:
        numbers, used = dates.from_parts(reading, parts)
    else:
        is_clock = clocks or len(times.columns) > 1 or (stamped and not elapsed)
        return times._replace(columns=times.columns or stamped[:1]) if is_clock else None
    used = sorted({*used, *times.columns}, key=lambda column: column.number)
    return times._replace(columns=used, seconds=DAY * numbers + times.seconds, since="year 1")


def _headed(columns: list[Column], words: str) -> Column | None:
    pattern = re.compile(rf"(\b|period|time|date)({words})(\b|time|date)")
    return next((column for column in columns if pattern.search(column.words)), None)


def _clock_from_parts(
    reading: Reading, parts: dict[str, Column], others: list[Column], is_dated: bool
) -> Times:
    """A bare number is a time of day only beside a date."""
    hour, sizes = parts.get("hour"), {"hour": 3600, "minute": 60, "second": 1}
    if hour and not (is_dated and _is_hhmm(hour.numbers) and np.any(hour.numbers >= 100)):
        used = {parts[part]: size for part, size in sizes.items() if part in parts}
        return Times(list(used), np.sum([n.numbers * used[n] for n in used], axis=0), "midnight")
    timed = [n for n in _elapsed(others) if re.search("time|zeit|elapsed|of day", n.words)]
    timed += [n for n in others if not n.heading and _is_hhmm(n.numbers) and 2300 in n.numbers]
    if not (is_dated and (column := hour or parts.get("time") or next(iter(timed), None))):
        return Times([], np.zeros(len(reading.table.lines)), "midnight")
    values, unit = column.numbers, reading.stated_unit("time", column)
    top = np.nanmax(values, initial=0)
    if unit and unit.name != "hhmm" and not hour:
        form, clock = unit.name, unit.applied(values)
    elif top <= 24:
        form, clock = ("a share of the day", DAY * values) if top < 1 else ("hours", 3600 * values)
    elif _is_hhmm(values):
        form, clock = "HHMM", _from_hhmm(values)
    elif _is_hhmm(values // 100) and not np.any(values % 100 >= 60):
        form, clock = "HHMMSS", _from_hhmm(values // 100) + values % 100
    else:
        form, clock = ("minutes", 60 * values) if 1380 <= top <= 1440 else ("seconds", values)
    reading.notes.append(f"{column} is taken as the time of day, in {form}")
    return Times([column], clock, "midnight")


def _from_hhmm(values: Array) -> Array:
    return 3600 * (values // 100) + 60 * (values % 100)


def _is_hhmm(values: Array) -> bool:
    return not np.any((values > 2400) | (values % 100 >= 60))


def _elapsed(columns: list[Column]) -> list[Column]:
    """The columns of numbers that speak of time, and first those that mostly move on."""
    timed = (n for n in columns if _ELAPSED.search(n.words) or n.unit_in_cells.kind == "time")
    found = (n for n in timed if not re.search(r"sun|light|duration|°|temp(?!s\b)", n.words))
    varied = (n for n in found if n.is_numeric and _varies(n.numbers))
    return sorted(varied, key=lambda n: bool(np.mean(np.diff(n.numbers) > 0) <= 0.5))


def _elapsed_column(reading: Reading, role: str, columns: list[Column]) -> Column:
    # A spoilt column of times is still the one to complain of.
    if headed := _elapsed(columns) or [n for n in columns if _ELAPSED.search(n.words)]:
        return reading.take(role, headed[0])
    if columns and columns[0].number == 1 and not columns[0].heading:
        return reading.take(role, columns[0], guessed=True)
    rising = (n for n in reading.free() if np.all(np.diff(n.numbers) > 0))
    options = (each for n in rising for each in n.options("s", "min", "h", "ms", role=role))
    remedy = f"head a column time_s, or name it with --columns {role}=N"
    raise Doubt("no heading names the time", remedy, options)


def _from_numbers(reading: Reading, column: Column) -> Times:
    values, unit = column.numbers, column.unit
    known = values[np.isfinite(values)]
    first, steps = known[0] if known.size else 0, np.diff(known)
    if (size := unix_size(first)) and (unit.factor == size or not column.confirmed):
        reading.notes.append(f"{column} is taken as Unix time")
        return Times([column], values * size + _UNIX * DAY, "year 1", "UTC")
    if unit.name == "hhmm":
        return Times([column], _from_hhmm(values), "midnight")
    if unit.factor == 3600 and np.any(steps < -12) and 0 <= known.min() <= known.max() <= 24:
        return Times([column], column.values, "midnight")
    if not unit and steps.size:
        step, is_date = np.median(np.abs(steps)), re.search("dat[eu]", column.words)
        if 25_000 < first < 75_000 and step <= (31 if is_date or "stamp" in column.words else 0.05):
            reading.notes.append(f"{column} is taken as a spreadsheet's dates")
            return Times([column], np.round((values + _EXCEL) * DAY, 0), "year 1")
        # Such as 2026.47, 202606 for a month, or 2026172 for a day of the year.
        is_year = 1900 < first < 2100 and step < 0.1 and np.ptp(known) < 50
        is_year &= "time" not in column.words
        parts = ((*np.divmod(known, size), most) for size, most in ((100, 12), (1000, 366)))
        is_year |= any(np.all((abs(y - 2000) < 60) & (n > 0) & (n <= most)) for y, n, most in parts)
        if is_year or is_date or first > 1e10 or column.words in ("doy", "year", "month"):
            options = column.options(*_DIGIT_FORMATS.get(len(f"{first:.0f}"), "").split(), "d", "s")
            raise doubt(column, f"seems to hold dates, such as {first:.10g}", options)
        reading.notes.append(f"{column} has no unit, so it is taken as seconds")
    return Times([column], column.values, "")
