"""Tymchuk and Shendryk's balance: what a panel yields in a scenario, against what is consumed."""

import os
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy.interpolate import RegularGridInterpolator

from pvemu.errors import InputError, ShownColumn, require_positive
from pvemu.files.profiles.profile import Profile, caution_for, curve_of, load_profile
from pvemu.files.results.export import csv_text
from pvemu.files.tables.flags import NO_EFFECT, Flags
from pvemu.files.tables.questions import Read
from pvemu.files.text import write_result
from pvemu.files.weather.consumption import Consumption, read_consumption
from pvemu.models.conditions import Conditions
from pvemu.models.curve import Array
from pvemu.scenarios.playback import refined, require_matching_shade, shade_at
from pvemu.scenarios.scenario import Scenario
from pvemu.scenarios.sources import ScenarioLike, read_scenario
from pvemu.units import DAY, quantity

TOTALS = ("energy_wh", "insolation_wh_m2", "consumption_wh", "surplus_wh", "deficit_wh")
# With more points than this, the maximum power comes from a table of it.
_MOST_CURVES = 1500


@dataclass(frozen=True, kw_only=True)
class Balance:
    """What `energy` found: the energy that a panel yields, against what is consumed.

    The panel is taken to be at its maximum power point. With no consumption, all of the energy is
    surplus. `periods` has the totals for each day or month, and `power` and `demand` are watts at
    the seconds in `times`.
    """

    energy_wh: float
    insolation_wh_m2: float
    consumption_wh: float
    surplus_wh: float
    deficit_wh: float
    peak_power: float
    duration: float
    periods: tuple[dict[str, str | float], ...]  # "period", and the five totals
    notes: tuple[str, ...]
    times: Array
    power: Array
    demand: Array

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the totals for each day or month as CSV."""
        columns = {key: [each[key] for each in self.periods] for key in ("period", *TOTALS)}
        write_result(Path(path), csv_text(columns, period="s"))


def balance_table(balance: Balance) -> list[list[str]]:
    """Headings, periods and total in words, for the terminal and the window."""
    names = ("Energy", "Insolation", "Consumption", "Surplus", "Deficit")
    keys = TOTALS if balance.consumption_wh else TOTALS[:2]
    total = {"period": "Total"} | {key: getattr(balance, key) for key in keys}

    def cell(key: str, value: float) -> str:
        if key == "insolation_wh_m2":
            return quantity(value, "Wh/m²", balance.insolation_wh_m2)
        return quantity(value, "Wh", max(balance.energy_wh, balance.consumption_wh))

    return [
        ["Period", *names[: len(keys)]],
        *(
            [str(row["period"]), *(cell(key, float(row[key])) for key in keys)]
            for row in (*(balance.periods if len(balance.periods) > 1 else ()), total)
        ),
    ]


def energy(
    profile: Profile | str | os.PathLike[str],
    scenario: ScenarioLike,
    *,
    temperature: float | None = None,
    consumption: float | str | os.PathLike[str] | None = None,
    by: str | None = None,
    columns: str | None = None,
    rows: str | None = None,
    consumption_rows: str | None = None,
    decimal: str | None = None,
    date_order: str | None = None,
) -> Balance:
    """Work out the energy that a panel yields in a scenario, with no instrument.

    `consumption` is what your system uses: watts, or a file of them over time. `by` totals it by
    "day" or "month". `temperature` fixes the cells' temperature, in °C. `columns`, `decimal` and
    `date_order` say how to read both files, as for `load_scenario`. Each has its own `rows`.
    """
    panel = profile if isinstance(profile, Profile) else load_profile(profile)
    flags = Flags(columns, rows, decimal, date_order)
    weather = read_scenario(scenario, flags, panel).result.held_at(temperature)
    return read_balance(
        panel, weather, consumption, by, flags._replace(rows=consumption_rows)
    ).result


def read_balance(
    panel: Profile,
    weather: Scenario,
    consumption: float | str | os.PathLike[str] | None,
    by: str | None,
    flags: Flags,
) -> Read[Balance]:
    """With the columns of the consumption's file, if there is one."""
    require_matching_shade(weather, panel)
    by = by or ("month" if weather.duration > 62 * DAY and weather.begins else "day")
    notes, columns = [*panel.notes, *weather.notes], list[ShownColumn]()
    edges, names = _periods(weather, by)
    try:
        when, watts = np.zeros(1), np.array([float(consumption or 0)])  # type: ignore[arg-type]
    except (TypeError, ValueError):
        path = Path(consumption)  # type: ignore[arg-type]
        usage, own, columns = read_consumption(path, flags)
        # A flag that one of the two files needs was not given in vain.
        source, *own = own
        vain = {*own, f"--rows {NO_EFFECT}"}
        notes = [note for note in notes if note in vain or not note.endswith(NO_EFFECT)]
        notes.append(source.replace(", in ", f" of {path.name}, in ", 1))
        notes += [f"in {path.name}, {note}" for note in own if not note.endswith(NO_EFFECT)]
        when, watts = _through(weather, usage, notes)
    else:
        require_positive("--consumption", watts[0], or_zero=True)
        notes += [f"--consumption-rows {NO_EFFECT}"] * bool(flags.rows)
    times, light, heat = refined(weather, panel.temperature, np.append(edges, when))
    power, demand = (
        _maximum_power(panel, weather, times, light, heat),
        np.interp(times, when, watts),
    )
    extremes = [
        n
        for values in (light + 1e9 * (light == 0), heat)
        for n in (values.argmin(), values.argmax())
    ]
    cautions = (
        caution_for(panel, Conditions(light[n], heat[n])) for n in (*extremes, light.argmax())
    )
    notes += dict.fromkeys(filter(None, cautions))
    hours = np.diff(times) / 3600
    pieces = [hours * (each[1:] + each[:-1]) / 2 for each in (power, light, demand)]
    pieces += [hours * _mean_above_zero(sign * (power - demand)) for sign in (1, -1)]
    which = np.searchsorted(edges, (times[1:] + times[:-1]) / 2, side="right") - 1
    sums = np.array([np.bincount(which, piece, len(names)) for piece in pieces]).T
    balance = Balance(
        **dict(zip(TOTALS, sums.sum(axis=0).tolist(), strict=True)),
        peak_power=float(power.max()),
        duration=weather.duration,
        periods=tuple(
            {"period": name, **dict(zip(TOTALS, row, strict=True))}
            for name, row in zip(names, sums.tolist(), strict=True)
        ),
        notes=tuple(notes),
        times=times,
        power=power,
        demand=demand,
    )
    return Read(balance, notes, columns)


def _through(scenario: Scenario, usage: Consumption, notes: list[str]) -> tuple[Array, Array]:
    """Times and watts that cover the scenario."""
    series, seconds, watts = usage
    step, length, offset = series.step, series.duration, 0.0
    if series.begins and scenario.begins:
        offset = (series.begins - scenario.begins).total_seconds()
    if offset <= step and offset + length >= scenario.duration - 2 * step:
        return seconds + offset, watts
    # A day's table ends an hour short of the next day's first row.
    length += step * ((length + step) % DAY == 0 and series.lengths is None)
    if (scenario.duration / length + 2) * seconds.size > 2e7:
        cause = f"{series.table.source}: too short to repeat through {scenario.name}"
        raise InputError(cause, "give its mean in watts")
    turns = np.arange(-1, scenario.duration / length + 1)
    notes.append("the consumption does not cover the scenario, and is repeated")
    times = offset % length + np.add.outer(turns * length, seconds)
    return times.ravel(), np.tile(watts, turns.size)


def _mean_above_zero(values: Array) -> Array:
    """Over each straight piece, including one that crosses zero."""
    high, low = np.maximum(values[1:], values[:-1]), np.minimum(values[1:], values[:-1])
    crosses = (low < 0) & (high > 0)
    share = np.divide(high, high - low, out=np.zeros(high.size), where=crosses)
    return np.where(low >= 0, (high + low) / 2, share * high / 2)


def _periods(scenario: Scenario, by: str) -> tuple[Array, list[str]]:
    """When each starts, and its name."""
    if by not in ("day", "month"):
        raise InputError(f"--by {by}: write day or month")
    if scenario.duration > 200 * 366 * DAY:
        raise InputError(f"{scenario.name} lasts for centuries; check its times")
    if scenario.begins is None:
        if by == "month":
            raise InputError(f"{scenario.name} has no dates, and so no months; use --by day")
        starts = np.arange(0, scenario.duration, DAY)
        return starts, [f"day {number}" for number in range(1, starts.size + 1)]
    first, last = (np.datetime64(scenario.moment(at)) for at in (0, scenario.duration - 1e-3))
    kind = "datetime64[D]" if by == "day" else "datetime64[M]"
    periods = np.append(np.arange(first.astype(kind), last.astype(kind)), last.astype(kind))
    seconds = (periods.astype(first.dtype) - first) / np.timedelta64(1, "s")
    return np.maximum(seconds, 0), [str(period) for period in periods]


def _maximum_power(
    profile: Profile, scenario: Scenario, times: Array, light: Array, heat: Array
) -> Array:
    def pmp(irradiance: float, temperature: float, shares: list[float] | None = None) -> float:
        shade = shade_at(scenario, profile, shares) if shares else None
        return curve_of(profile, Conditions(irradiance, temperature), shade).pmp

    if scenario.shade:
        # Each point of a step keeps its own side of it.
        nudged = times - 1e-9 * np.append(np.diff(times) == 0, False)
        shares = np.array(
            [np.interp(nudged, scenario.times, each) for each in scenario.shade.values()]
        )
        return np.array(list(map(pmp, light.tolist(), heat.tolist(), shares.T.tolist())))
    if times.size <= _MOST_CURVES or light.max() == 0:
        return np.array(list(map(pmp, light.tolist(), heat.tolist())))
    # Efficiency is nearly straight in the logarithm of the light, and in temperature.
    lights = np.geomspace(min(1.0, light.max() / 2), light.max(), 60)
    heats = np.linspace(heat.min(), max(heat.max(), heat.min() + 1e-6), 2 + int(np.ptp(heat) / 8))
    table = [
        [pmp(each, min(warmth, 200)) / each for warmth in heats.tolist()]
        for each in lights.tolist()
    ]
    efficiency = RegularGridInterpolator(
        (np.log(lights), heats), np.array(table), bounds_error=False, fill_value=None
    )
    return light * efficiency((np.log(light.clip(lights[0])), heat))
