"""A scenario: points in time, joined by straight lines."""

import copy
import os
from collections.abc import Mapping, Sequence
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from pvemu.errors import InputError
from pvemu.files.results.export import csv_text
from pvemu.files.text import write_result
from pvemu.models.conditions import IRRADIANCE_RANGE, TEMPERATURE_RANGE
from pvemu.models.curve import Array
from pvemu.units import quantity, seconds_text

# A module and a group of its cells, each counted from 1.
Place = tuple[int, int]


class Scenario:
    """Light over time: seconds, W/m², and optionally the cells' temperature in °C.

        pvemu.Scenario([0, 10, 20], [1000, 200, 1000])

    Values move in straight lines between the points, and two points at one time make a step. With
    no temperatures, a run keeps its own. `shade` gives the share of the light over time for each
    place that is ever shaded, keyed by (module, bypass diode) from 1.
    """

    def __init__(
        self,
        times: ArrayLike,
        irradiance: ArrayLike,
        temperature: ArrayLike | None = None,
        shade: Mapping[Place, ArrayLike] | None = None,
        *,
        name: str = "scenario",
        begins: datetime | None = None,
        notes: Sequence[str] = (),
    ) -> None:
        seconds = _column("time", times, (-1e12, 1e12), np.size(times))
        if seconds.size < 2 or np.any(np.diff(seconds) < 0) or seconds[-1] == seconds[0]:
            raise InputError("a scenario's times must rise; give at least two, in order")
        self.times: Array = seconds - seconds[0]
        self.irradiance = _column("irradiance", irradiance, IRRADIANCE_RANGE, seconds.size)
        self.temperature = None
        if temperature is not None:
            self.temperature = _column("temperature", temperature, TEMPERATURE_RANGE, seconds.size)
        self.shade = {
            place: _column("shade", shares, (0, 1), seconds.size)
            for place, shares in (shade or {}).items()
        }
        self.name, self.begins, self.notes = name, begins, tuple(notes)

    @property
    def duration(self) -> float:
        """Its length in seconds."""
        return float(self.times[-1])

    @property
    def insolation_wh_m2(self) -> float:
        """The light's energy on a square metre, over the whole scenario."""
        return float(np.diff(self.times) @ (self.irradiance[1:] + self.irradiance[:-1])) / 7200

    def between(
        self, start: float | str | None = None, end: float | str | None = None
    ) -> "Scenario":
        """The part between two times: seconds from its start, or dates and clock times."""
        first = 0.0 if start is None else self._seconds(start, 0.0)
        last = self.duration if end is None else min(self._seconds(end, first), self.duration)
        if not 0 <= first < last:
            span = f"0 to {self.duration:g} s"
            if self.begins:
                span = (
                    f"{self.begins:%Y-%m-%d %H:%M} to {self.moment(self.duration):%Y-%m-%d %H:%M}"
                )
            raise InputError(
                f"{self.name} runs from {span}; give a --start and a later --end within it"
            )
        inside = (self.times > first) & (self.times < last)

        def cut(values: Array) -> Array:
            # From just inside, so that a step at either end is left out.
            ends = np.interp([first, np.nextafter(last, 0)], self.times, values)
            return np.concatenate([ends[:1], values[inside], ends[1:]])

        light = cut(self.irradiance)
        misses_the_light = light.max() < 0.01 * self.irradiance.max()
        return Scenario(
            np.concatenate([[first], self.times[inside], [last]]),
            light,
            None if self.temperature is None else cut(self.temperature),
            {place: cut(shares) for place, shares in self.shade.items()},
            name=self.name,
            begins=self.begins and self.moment(first),
            notes=[*self.notes, *["it is dark between --start and --end"] * bool(misses_the_light)],
        )

    def held_at(self, temperature: float | None) -> "Scenario":
        """With this cell temperature throughout, if one is given."""
        if temperature is None:
            return self
        held = copy.copy(self)
        size, heat = self.times.size, np.full(self.times.size, float(temperature))
        held.temperature = _column("temperature", heat, TEMPERATURE_RANGE, size)
        held.notes = tuple(note for note in self.notes if not note.startswith("cell temperature"))
        return held

    def moment(self, seconds: float) -> datetime:
        """The date and time at so many seconds from the start."""
        assert self.begins is not None
        return self.begins + timedelta(seconds=seconds)

    def columns(self) -> dict[str, Array]:
        """The values by heading, as `save` writes them."""
        named = {"time_s": self.times, "irradiance": self.irradiance}
        if self.temperature is not None:
            named["temperature"] = self.temperature
        return named | {f"shade_{m}_{g}": shares for (m, g), shares in sorted(self.shade.items())}

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write it as CSV, which `load_scenario` reads."""
        write_result(Path(path), csv_text(self.columns(), time_s=".12g"))

    def _seconds(self, when: float | str, after: float) -> float:
        try:
            return float(when)
        except ValueError:
            text = str(when).strip()
        clock_only = text[1:3].count(":") == 1
        try:
            moment = datetime.fromisoformat("2000-01-01 " + text.zfill(5) if clock_only else text)
        except ValueError:
            raise InputError(
                f"{text!r} is not a time; give seconds, 09:30, or 2026-06-21T09:30"
            ) from None
        if self.begins is None:
            if not clock_only:
                raise InputError(f"{self.name} has no dates; give --start and --end in seconds")
            return (moment - datetime(2000, 1, 1)).total_seconds()
        seconds = (moment.replace(tzinfo=None) - self.begins).total_seconds()
        # A clock time is the next one that comes.
        return after + (seconds - after) % 86400 if clock_only else seconds

    def __repr__(self) -> str:
        return f"<Scenario {self.name!r}, {self.duration:g} s>"


def _column(name: str, values: ArrayLike, span: tuple[float, float], size: int) -> Array:
    column = np.array(values, dtype=np.float64)
    if column.shape != (size,):
        raise InputError(f"a scenario's {name} has {column.size} values; give one for each time")
    if (outside := np.flatnonzero(~((column >= span[0]) & (column <= span[1])))).size:
        raise InputError(
            f"{name} is {column[outside[0]]:g} at point {outside[0] + 1}; "
            f"give {span[0]:g} to {span[1]:g}"
        )
    return column


def joined(parts: Sequence[Scenario], name: str) -> Scenario:
    """One after another. Either all have temperatures, or none."""
    starts = np.cumsum([0, *(part.duration for part in parts[:-1])])
    heats = [part.temperature for part in parts if part.temperature is not None]
    shade = {
        place: np.concatenate([part.shade.get(place, np.ones(part.times.size)) for part in parts])
        for place in {place for part in parts for place in part.shade}
    }
    return Scenario(
        np.concatenate([part.times + start for part, start in zip(parts, starts, strict=True)]),
        np.concatenate([part.irradiance for part in parts]),
        np.concatenate(heats) if heats else None,
        shade,
        name=name,
    )


def scenario_lines(scenario: Scenario) -> list[str]:
    """What it holds in words, for the terminal and the window."""
    since = f" from {scenario.begins:%Y-%m-%d %H:%M}" if scenario.begins else ""
    light, heat = scenario.irradiance, scenario.temperature
    digits = ".0f" if light.max() >= 100 else ".3g"
    warmth = "" if heat is None else f", {heat.min():z.0f} to {heat.max():z.0f} °C"
    return [
        f"{seconds_text(scenario.duration)}{since}, in {scenario.times.size:,} points",
        f"{light.min():{digits}} to {light.max():{digits}} W/m²{warmth}, "
        f"{quantity(scenario.insolation_wh_m2, 'Wh/m²')}",
        *scenario.notes,
    ]
