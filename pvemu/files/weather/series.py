"""A file's main table as a series in time: in order, and with each row's own moment."""

from datetime import date, datetime, timedelta

import numpy as np
from numpy.typing import NDArray

from pvemu.errors import InputError
from pvemu.files.tables.column import Column
from pvemu.files.tables.reading import Reading
from pvemu.files.weather.dates import COMMON_YEAR, LEAP_YEAR
from pvemu.files.weather.formats import stated_zone
from pvemu.files.weather.times import Times, read_times, unix_size
from pvemu.models.curve import Array
from pvemu.units import DAY, NO_UNIT

# A log with clock times alone is put on this day.
_UNDATED = date(2000, 1, 1).toordinal() * DAY
_YEARS = date(1000, 1, 1).toordinal() * DAY, date(3000, 1, 1).toordinal() * DAY
_LONGEST = 200 * 366 * DAY
# Fewer rows than this have no shape to judge.
_LEAST_ROWS = 12
_SHARED_TIMES = (
    "rows that share a time are played one after another; if they are from several sensors or "
    "sites, keep only one's"
)
SUNLIKE = 0.5  # the least size of a daily peak


class Series:
    def __init__(self, reading: Reading, role: str) -> None:
        """`role` is what --columns calls this table's time."""
        self.reading, self.table, self.notes = reading, reading.table, reading.notes
        if (order := reading.flags.date_order) not in (None, "dmy", "mdy", "ymd"):
            raise InputError(f"--date-order {order} cannot be used", "write dmy, mdy or ymd")
        times = read_times(reading, role)
        self.time, self.is_dated = times.columns[0], times.since == "year 1"
        if times.since and not self.time.confirmed:
            reading.take(role, *times.columns).use(role, NO_UNIT, "stated", *times.columns[1:])
        self.rows = self._rows_with_times(times)  # the table's row for each moment
        self.begins: datetime | None = None  # None for seconds that someone wrote down
        self.lengths: Array | None = None  # in seconds, where each row is a period
        self.seconds = self._in_order(times)  # rising from 0; for a period, its middle
        self.zone = times.since and (times.zone or stated_zone(self.table, str(self.time)))
        steps = np.diff(self.seconds)
        self.step = float(np.median(steps[steps > 0]))  # the usual one
        self.longest_gap = max(2 * 3600, 3.5 * self.step)  # that is bridged
        self.duration = self.seconds[-1] + (0 if self.lengths is None else self.lengths[-1] / 2)
        self.has_shape = self.rows.size >= _LEAST_ROWS
        self.covers_a_day = self.has_shape and bool(self.duration >= 20 * 3600)

    def free(self) -> list[Column]:
        """With no heading, the time over again and the row's number are known by their values."""
        bare = [n for n in self.reading.free() if self.begins and not n.heading]
        counts = [n for n in bare if unix_size(n.numbers[0]) or (n.is_count and len(bare) > 1)]
        return [column for column in self.reading.free() if column not in counts]

    def daily_peak(self, values: Array) -> complex:
        """Its angle is the time of day. Its size is 0 for steady values, and π/4 for the sun's."""
        if not (self.begins and self.duration > 20 * 3600 and (size := np.nansum(abs(values)))):
            return 0
        clock = 3600 * self.begins.hour + 60 * self.begins.minute + self.seconds
        return complex(np.nansum(values * np.exp(2j * np.pi * clock / DAY)) / size)

    def _rows_with_times(self, times: Times) -> NDArray[np.intp]:
        lines, seconds = self.table.lines, times.seconds
        known = (seconds > _YEARS[0]) & (seconds < _YEARS[1]) if self.is_dated else seconds < np.inf
        unread = np.flatnonzero(~known)
        remedy = f"name the times and their form, as in --columns {self.time.role}=1+2:%d%m%y %H%M"
        if unread.size > max(0.2 * known.size, 3) or not known.any():
            text = " ".join(column.cells[unread[0]] for column in times.columns)[:60]
            cause = f"line {lines[unread[0]]}: {text!r} in {self.time} is no time that can be read"
            raise InputError(cause, remedy)
        if lost := sorted(self.table.skipped + [lines[n] for n in unread]):
            if not times.since:
                raise InputError(f"line {lost[0]}: not a row of numbers", "correct or remove it")
            self.notes.append(f"left out as not data: {len(lost)} lines, from line {lost[0]}")
        if not 1e-9 <= (span := np.ptp(seconds[known])) <= (_LONGEST if times.since else 1e12):
            fault = "span centuries" if span > 1 else "are fewer than two"
            raise InputError(f"the times in {self.time} {fault}", f"correct them, or {remedy}")
        return np.flatnonzero(known)

    def _in_order(self, times: Times) -> Array:
        if np.sum(np.sign(np.diff(times.seconds[self.rows]))) < 0:
            self.rows = self.rows[::-1]
        seconds = times.seconds[self.rows]
        if (back := np.diff(seconds) < 0).any():
            place = f"line {self.table.lines[self.rows[np.argmax(back) + 1]]}"
            if not times.since:
                raise InputError(f"{place}: the time goes back", "sort the rows, or use --rows")
            if _lacks_half_of_day(seconds):
                cause = f"{place}: the clock goes from 12 to 1, with no AM or PM"
                raise InputError(cause, "write it with 24 hours")
        if times.since:
            seconds = _on_one_clock(times, seconds, self.notes)
            first_run = 1 + np.argmax(np.append(np.diff(seconds) < 0, True))
            again = np.isin(seconds[:first_run], seconds[first_run:]).mean()  # as a second station
            goes_on = seconds.max() > seconds[first_run - 1]  # as two exports that overlap do
            if again > 0.5 and not goes_on and first_run >= min(_LEAST_ROWS, seconds.size / 2):
                self.rows, seconds = self.rows[:first_run], seconds[:first_run]
                kept = "-".join(str(self.table.lines[n]) for n in sorted(self.rows[[0, -1]]))
                self.notes.append(f"only lines {kept} are read, as the rest repeat their times")
            if not np.ptp(seconds):
                raise InputError("its rows are all at one time", "check the times")
            if np.any(np.diff(seconds) < 0):
                self.notes.append("the rows are not in order of time, and are sorted")
            if np.unique(seconds).size < seconds.size:
                self.notes.append(_SHARED_TIMES)
            order = np.argsort(seconds, kind="stable")
            self.rows, seconds = self.rows[order], _spread(seconds[order])
            first = seconds[0] + _UNDATED * (not self.is_dated)
            self.begins = datetime.min + timedelta(seconds=first - DAY)
        if times.lengths is not None:
            # Periods count only if they follow one another, and do not overlap.
            lengths, room = times.lengths[self.rows], np.append(np.diff(seconds), np.inf)
            self.lengths = np.minimum(lengths, room) if np.median(lengths / room) < 1.01 else None
        return np.asarray(seconds - seconds[0] + (0 if self.lengths is None else self.lengths / 2))


def _lacks_half_of_day(seconds: Array) -> bool:
    hours, steps = seconds % DAY / 3600, np.diff(seconds) / 3600
    turns_at_one = (hours[:-1] >= 12) & (steps > -12) & (steps <= -11)
    return bool(hours.min() >= 1 and hours.max() < 13 and turns_at_one.any())


def _on_one_clock(times: Times, seconds: Array, notes: list[str]) -> Array:
    steps = np.diff(seconds)
    if times.since == "midnight":
        return seconds + DAY * np.append(0, np.cumsum(steps < -DAY / 2))
    # Hours 1 to 24 stand for the hour that has just ended.
    ends_hours = np.median(steps) == 3600 and seconds[0] % DAY == 3600 and seconds[-1] % DAY == 0
    if ends_hours and times.lengths is None:
        seconds = seconds - 1800
        notes.append("each row is taken as the mean of the hour that it ends")
    # A typical year takes each month from a year of its own.
    if np.any(np.abs(steps) > 300 * DAY):
        days = seconds // DAY
        dates = {day: date.fromordinal(int(day)) for day in np.unique(days).tolist()}
        if len({(each.month, each.day) for each in dates.values()}) == len(dates):
            is_leap = any((each.month, each.day) == (2, 29) for each in dates.values())
            year = LEAP_YEAR if is_leap else COMMON_YEAR
            moved = {day: each.replace(year=year).toordinal() for day, each in dates.items()}
            typical = seconds + DAY * (np.array([moved[day] for day in days.tolist()]) - days)
            if np.all(np.diff(typical) >= 0):
                notes.append(f"the months come from different years, and are played as {year}")
                return typical
    return seconds


def _spread(seconds: Array) -> Array:
    """A logger that is quicker than its clock repeats each stamp."""
    stamps, first, counts = np.unique(seconds, return_index=True, return_counts=True)
    places = np.arange(len(seconds)) - np.repeat(first, counts)
    spread: Array = seconds + places / np.repeat(counts, counts) * np.diff(stamps).min()
    return spread
