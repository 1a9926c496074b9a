"""Reads light over time from pvemu's own file, a weather file as downloaded, or a logger's CSV."""

import re
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from pvemu.files.tables.flags import Flags
from pvemu.files.tables.questions import Read, read_file
from pvemu.files.tables.reading import Reading, doubt
from pvemu.files.weather.formats import series_tables
from pvemu.files.weather.heat import read_cell_temperature
from pvemu.files.weather.light import read_light
from pvemu.files.weather.series import SUNLIKE, Series
from pvemu.files.weather.values import within
from pvemu.models.curve import Array
from pvemu.units import NO_UNIT, seconds_text

WEATHER_ROLES = ("time", "irradiance", "cell", "air", "wind")
_SHADE = re.compile(r"shade (\d{1,6}) (\d{1,4})")


def read_weather(path: Path, flags: Flags) -> Read[dict[str, Any]]:
    """The result is the keywords of a Scenario."""
    return read_file(partial(series_tables, path), flags, WEATHER_ROLES, _weather)


def _weather(reading: Reading) -> dict[str, Any]:
    series, notes = Series(reading, "time"), reading.notes
    notes.insert(0, f"time from {series.time}".replace(" + column", ", column"))
    light = read_light(series)
    _check_time(series, light)
    warmth, shade = read_cell_temperature(series, light), {}
    for column in reading.table.columns:
        is_wanted = column.quantity in ("irradiance", "temperature") and not column.role
        if found := _SHADE.fullmatch(column.words):
            column.use("shade", NO_UNIT, "stated")
            shade[int(found[1]), int(found[2])] = within(series, column, 0, 1)
        elif is_wanted and not (column.is_numeric or re.search("source|flag", column.words)):
            notes.append(f"{column.fault}, and is not used")
    notes += _clock_notes(series, light)
    heat = "" if warmth is None else f", with cells up to {warmth.max():z.0f} °C"
    reading.outcome = f"up to {light.max():.4g} W/m² in {seconds_text(series.duration)}{heat}"
    seconds, dark = series.seconds, _dark_edges(series, light)
    # A period's mean stands at its middle, so the first and the last are held to the ends.
    times = np.concatenate([seconds, [0, series.duration] * (series.lengths is not None), dark])
    order = np.argsort(times, kind="stable")

    def widened(values: Array) -> Array:
        return np.append(values, np.interp(times[seconds.size :], seconds, values))[order]

    return {
        "times": times[order],
        "irradiance": widened(light) * (order < times.size - dark.size),
        "temperature": None if warmth is None else widened(warmth),
        "shade": {place: widened(shares) for place, shares in shade.items()},
        "begins": series.begins,
    }


def _check_time(series: Series, light: Array) -> None:
    """Bare numbers are taken as seconds, which a whole day of sun may belie."""
    if series.time.unit or series.begins or light.size < 24:
        return
    last, sixth = series.time.numbers[series.rows[-1]], light.size // 6
    unit = "hhmm" if 2300 <= last <= 2400 else "h" if 23 <= last <= 24 or light.size == 8760 else ""
    if unit and max(*light[: min(sixth, 4)], *light[-min(sixth // 2, 2) :]) < 0.01 * light.max():
        cause = f"as seconds would take the sun from night to night in {seconds_text(last)}"
        raise doubt(series.time, cause, series.time.options(unit, "s"))


def _dark_edges(series: Series, light: Array) -> Array:
    """Times at which to go dark, since a line across a gap in a log would invent sunshine."""
    steps = np.diff(series.seconds)
    gaps = np.flatnonzero((steps > series.longest_gap) & bool(series.begins))
    if np.any(light[gaps] + light[gaps + 1] > 0):
        series.notes.append(f"gaps are taken as dark: {steps[gaps].sum() / 3600:.3g} h in all")
    return np.append(series.seconds[gaps] + series.step, series.seconds[gaps + 1] - series.step)


def _clock_notes(series: Series, light: Array) -> list[str]:
    """Which clock the file keeps, and when its noon is if that is far from 12:00."""
    notes = [f"the times are in {series.zone}, and so are --start and --end"] * bool(series.zone)
    peak = series.daily_peak(light)
    noon = round(float(np.angle(peak)) / (2 * np.pi) * 24) % 24
    if abs(peak) > SUNLIKE and abs(noon - 12) > 2:
        cause = f"the light is strongest at about {noon:02}:00"
        notes.append(f"{cause}, so if it is the sun's, the file's clock is not local time")
    return notes
