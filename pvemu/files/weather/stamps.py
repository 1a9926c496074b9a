"""Parts each stamp into its date and its time of day, however they are spelled."""

import re
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from pvemu.files.tables.cells import is_stamp
from pvemu.files.tables.column import Column
from pvemu.models.curve import Array
from pvemu.units import DAY

_CLOCK = re.compile(
    r"(?<!\d)(\d{1,3}|^\d{4}(?=:\d\d:)):(\d\d|\d(?=:\d))(?::(\d\d?(?:[.,]\d+)?))?"
    r"\s?(?:([ap])\.?(?: ?m\.?)?(?![a-z]))? ?(Z|UTC|GMT|[A-Z]{1,2}[SD]?T\b|Uhr)?"
    r" ?(?:([-+])(\d\d?):?(\d\d)?(?!\d))?",
    re.IGNORECASE,
)
_COMPACT = re.compile(
    r"(\d{8})[:T _]?(\d\d)(?::?(\d\d))?(?::?(\d\d))?|(\d{4}-\d\d-\d\d)[T ](\d\d)$"
)
_COMPACT_DATE = re.compile(
    r"(19|20)\d\d(0[1-9]|1[0-2])(0[1-9]|[12]\d|3[01])(([01]\d|2[0-4])([0-5]\d){0,2})?"
)
_OTHER_CLOCK = re.compile(r"(?<=[-/.\d]\d\d)[ T_](\d\d?)[-.h](\d\d)(?:[-.](\d\d))?$")
_HOUR_ALONE = re.compile(r"(?<= )(\d\d?)( ?[AaPp][Mm])$")
_DAYS_AND_HOURS = re.compile(r"(\d{1,3}) days?,? (\d\d?)(?=:)")
_PERIOD = re.compile(r"(.*\d:\d\d[^/]*?) ?(?:/| - |\u2013|~| to ) ?(.*\d:\d\d.*)")
_CLOCK_RANGE = re.compile(r"(.*\d:\d\d)-(\d\d?:\d\d(?::\d\d)?)")
_HALVES = {"上午": "a", "午前": "a", "오전": "a", "下午": "p", "午後": "p", "오후": "p"}


class Stamps(NamedTuple):
    days: list[str]  # as written; empty where there is none
    clock: Array  # seconds into the day, all on the first row's clock; NaN where unreadable
    zone: str  # empty unless the stamps say
    lengths: Array | None = None  # in seconds, where each is a period that starts then

    @property
    def has_dates(self) -> bool:
        return any(re.search(r"\d", day) for day in self.days[:20])


# Each answer to a question is tried on the same columns.
_READ: WeakKeyDictionary[Column, Stamps] = WeakKeyDictionary()


def holds_stamps(column: Column) -> bool:
    sample = column.sample
    compact = sum(bool(_COMPACT_DATE.fullmatch(cell)) for cell in sample) > 0.9 * len(sample)
    is_date = compact and (len(set(sample)) > 1 or re.search("dat|yy", column.words))
    return bool(is_date) or sum(map(is_stamp, sample)) > 0.7 * len(sample)


def stamps_in(column: Column) -> Stamps:
    if column not in _READ and (form := _period_form(column.cells[:50])):
        found = [form.fullmatch(cell[:80]) for cell in column.cells]
        starts, ends = (_moments([each[n] if each else "" for each in found]) for n in (1, 2))
        _READ[column] = starts._replace(lengths=lengths_between(starts, ends))
    return _READ.get(column) or _READ.setdefault(column, _moments(column.cells))


def lengths_between(starts: Stamps, ends: Stamps) -> Array:
    """Up to a day. One from 00:00 to 00:59 takes in its last minute."""
    lengths = DAY - (starts.clock - ends.clock) % DAY
    return lengths + 60 * bool(np.all(lengths % 900 == 840))


def _period_form(cells: Sequence[str]) -> re.Pattern[str] | None:
    if sum(bool(_PERIOD.fullmatch(cell[:80])) for cell in cells) > len(cells) / 2:
        return _PERIOD
    # In "06:00-07:00" the second part may be an offset from UTC, but that does not keep changing.
    ends = {found[2] for cell in cells if (found := _CLOCK_RANGE.fullmatch(cell[:80]))}
    return _CLOCK_RANGE if len(ends) > min(2, len(cells) - 1) else None


def _moments(cells: Sequence[str]) -> Stamps:
    days, clock_times, zone = [], [], ""
    first_offset = None
    for cell in cells:
        day, clock = _split(cell[:80])
        seconds = 0.0 if day else np.nan
        if clock:
            seconds, offset = _clock_time(clock.groups())
            if first_offset is None:
                first_offset, zone = offset, _zone(clock, offset)
            # An undated clock may run on, as a stopwatch does.
            seconds = np.nan if day and seconds >= DAY + 3600 else seconds - offset + first_offset
        days.append(day)
        clock_times.append(seconds)
    return Stamps(days, np.array(clock_times), zone)


def _split(cell: str) -> tuple[str, re.Match[str] | None]:
    if compact := _COMPACT.match(cell):
        day, hour = compact[1] or compact[5], compact[2] or compact[6]
        cell = f"{day} {hour}:{compact[3] or '00'}:{compact[4] or '00'}{cell[compact.end() :]}"
    elif ":" not in cell:
        cell = _HOUR_ALONE.sub(r"\1:00\2", _OTHER_CLOCK.sub(r" \1:\2:\3", cell).rstrip(":"))
    elif elapsed := _DAYS_AND_HOURS.match(cell):
        cell = f"{24 * int(elapsed[1]) + int(elapsed[2])}{cell[elapsed.end() :]}"
    elif not cell.isascii():
        for word, half in _HALVES.items():
            cell = cell.replace(word, "") + half if word in cell else cell
    clock = _CLOCK.search(cell)
    day = cell[: clock.start()] + " " + cell[clock.end() :] if clock else cell
    return day.strip(" T,_-:'"), clock


@lru_cache(maxsize=4096)
def _clock_time(parts: tuple[str | None, ...]) -> tuple[float, float]:
    hour, minute, second = (float((part or "0").replace(",", ".")) for part in parts[:3])
    half, _, sign, offset_hours, offset_minutes = parts[3:]
    if half and hour <= 12:
        hour = hour % 12 + 12 * (half.lower() == "p")
    offset = 3600 * int(offset_hours or 0) + 60 * int(offset_minutes or 0)
    return (
        3600 * hour + 60 * minute + second if minute < 60 and second < 62 else np.nan,
        -offset if sign == "-" else offset,
    )


def _zone(clock: re.Match[str], offset: float) -> str:
    if clock[6]:
        return zone_name(offset / 3600)
    name = (clock[5] or "").upper()
    return {"Z": "UTC", "GMT": "UTC", "UHR": ""}.get(name, name)


def zone_name(hours: float) -> str:
    return f"UTC{hours:+g}" if hours else "UTC"
