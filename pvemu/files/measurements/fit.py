"""From a user's measurements to a profile."""

import math
import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from pvemu.errors import InputError, require_positive, suggest
from pvemu.files.measurements.observations import MATRIX_ROLES, is_matrix, observations
from pvemu.files.measurements.sweeps import (
    FoundCurve,
    check_curve,
    find_curves,
    pick_curve,
    sweep_tables,
)
from pvemu.files.profiles.profile import Profile, model_of
from pvemu.files.profiles.schema import FORMAT, POINT_KEYS
from pvemu.files.tables.flags import NO_EFFECT, Flags
from pvemu.files.tables.questions import Read, read_file
from pvemu.files.tables.reading import Reading
from pvemu.files.toml_tables import KeyedError
from pvemu.fitting import regression
from pvemu.fitting.regression import Observation
from pvemu.fitting.sweep import Sweep, fit_circuit
from pvemu.fitting.technology import TECHNOLOGIES
from pvemu.models.conditions import STC, Conditions
from pvemu.models.curve import Array
from pvemu.models.regression import RegressionPanel
from pvemu.models.single_diode import VOLTS_PER_KELVIN, SingleDiodeCurve, saturation_rise
from pvemu.units import rounded

SWEEP_ROLES = ("voltage", "current", *MATRIX_ROLES)
MODELS = ("single-diode", "measured", "regression")
# A single diode that misses by more than this share of Isc is the wrong model for the sweep.
_POOR_FIT = 0.015
# Too few points near the knee leave the fit free to rise above them by this share.
_UNSUPPORTED_PEAK = 0.02
_MOST_POINTS = 1000

PathLike = str | os.PathLike[str]
# A sweep's irradiance and temperature, where the user knows them.
Given = tuple[float | None, float | None]


@dataclass(frozen=True, kw_only=True)
class Fit:
    """A profile, and how well it matches what it was made from, in SI units."""

    profile: Profile
    model: str
    measured: dict[str, float]  # voc, isc, vmp, imp and pmp, from the data alone
    rmse: float  # of the current
    notes: tuple[str, ...]  # what was assumed
    # The sweep's points, and the model's current less the measured one. Empty for a regression.
    voltages: Array = field(default_factory=lambda: np.empty(0))
    currents: Array = field(default_factory=lambda: np.empty(0))
    residuals: Array = field(default_factory=lambda: np.empty(0))
    validation: dict[str, Any] = field(default_factory=dict)  # only for a regression


def fit(
    files: PathLike | Sequence[PathLike],
    *,
    model: str | None = None,
    curve: int | str | None = None,
    columns: str | None = None,
    rows: str | None = None,
    area: float | None = None,
    decimal: str | None = None,
    irradiance: float | None = None,
    temperature: float | None = None,
    cells: int | None = None,
    force: bool = False,
) -> Fit:
    """Make a profile from a measured I-V curve, or from results in several conditions.

    `model` is "single-diode" for a smooth curve, "measured" for the points as they are, or
    "regression" for several conditions. `irradiance` (W/m²) and `temperature` (°C) are those
    during the measurement. `pvemu fit --help` explains the other keywords.
    """
    paths = [Path(each) for each in ([files] if isinstance(files, str | os.PathLike) else files)]
    if model not in (None, *MODELS):
        raise InputError(f"no model called {model!r} can be fitted; {suggest(str(model), MODELS)}")
    for flag, value in (("--area", area), ("--cells", cells), ("--irradiance", irradiance)):
        require_positive(flag, value)
    if not paths or (len(paths) > 1 and model != "regression"):
        raise InputError(
            f"{len(paths)} files were given; give one, or several with --model regression"
        )
    flags, given = Flags(columns, rows, decimal, None, curve, area), (irradiance, temperature)
    result = read_fit(paths, flags, model, given, cells, force).result
    unused: dict[str, object] = {"cells": cells} if result.model != "single-diode" else {}
    if result.model == "regression":
        unused |= {"irradiance": irradiance, "temperature": temperature, "force": force or None}
    notes = (f"--{flag} {NO_EFFECT}" for flag, value in unused.items() if value is not None)
    return replace(result, notes=(*result.notes, *notes))


def read_fit(
    paths: list[Path],
    flags: Flags,
    model: str | None,
    given: Given,
    cells: int | None = None,
    force: bool = False,
    on_curves: Callable[[list[FoundCurve]], object] = len,
) -> Read[Fit]:
    """`on_curves` hears of the file's curves, even if the one that is chosen is then refused."""

    def interpret(path: Path, reading: Reading) -> FoundCurve | list[tuple[str, Observation]]:
        if model == "regression" or (model is None and is_matrix(reading)):
            return list(observations(path, reading))
        if is_matrix(reading):
            raise InputError("a matrix of key points, not a sweep", "use --model regression")
        curves = find_curves(reading)
        if reading.flags is flags:
            on_curves(curves)
        check_curve(reading, found := pick_curve(reading, curves), force)
        return found

    notes = ["the regression model is fitted, since this is a matrix"] * (model is None)
    groups: dict[str, list[Observation]] = {}
    for path in paths:
        read = read_file(partial(sweep_tables, path), flags, SWEEP_ROLES, partial(interpret, path))
        if isinstance(read.result, FoundCurve):
            found = read.result._replace(notes=read.notes)
            return Read(_fit_curve(found, path, model or MODELS[0], given, cells), [], read.columns)
        notes += [note for note in dict.fromkeys(read.notes) if note not in notes]
        for group, observation in read.result:
            groups.setdefault(group, []).append(observation)
    return Read(_fit_regression(groups, paths[0].stem, notes), [], read.columns)


def _fit_curve(found: FoundCurve, path: Path, model: str, given: Given, cells: int | None) -> Fit:
    whole, notes = found.sweep, found.notes
    place = f"{path}, {found.label}" if found.label else str(path)
    sweep = whole.trimmed()
    if far := len(whole.voltages) - len(sweep.voltages):
        notes.append(f"left out as far outside the generating quadrant: {far} of the points")
    for name, reached in (("Isc", whole.reaches_isc), ("Voc", whole.reaches_voc)):
        if not reached:
            notes.append(f"the sweep stops short of {name}, which is extrapolated")
    taken_in = STC.changed(*given)
    if None in given:
        notes.append(
            f"the sweep is taken to be at {taken_in.irradiance:g} W/m² and "
            f"{taken_in.temperature:g} °C; --irradiance and --temperature can say otherwise"
        )
    if model == "measured":
        panel, modelled = _measured_panel(whole, taken_in)
        residuals = np.interp(sweep.voltages, *modelled) - sweep.currents
        # The replay ends at Voc, so beyond its ends there is nothing to compare.
        residuals[(sweep.voltages < 0) | (sweep.voltages > whole.voc)] = np.nan
    else:
        circuit = fit_circuit(sweep)
        residuals = circuit.unclipped_current(sweep.voltages) - sweep.currents
        panel = _standard_circuit(circuit, taken_in, cells or max(round(whole.voc / 0.6), 1))
    rmse = float(np.sqrt(np.nanmean(residuals**2)))
    if model != "measured" and rmse > _POOR_FIT * whole.isc:
        notes.append(
            f"one diode misses this curve by {100 * rmse / whole.isc:.2g} % of Isc; "
            "--model measured replays it, steps and all"
        )
    name = f"{path.stem}, {found.label}" if found.label else path.stem
    profile = _profile(name, panel, taken_in, place)
    if (excess := profile.curve().pmp / whole.pmp - 1) > _UNSUPPORTED_PEAK:
        notes.append(
            f"the fit peaks {100 * excess:.2g} % above the largest measured power; "
            "--model measured keeps to the points, and more of them near the knee would settle it"
        )
    return Fit(
        profile=profile,
        model=model,
        measured={key: getattr(whole, key) for key in (*POINT_KEYS, "pmp")},
        rmse=rmse,
        notes=tuple(notes),
        voltages=sweep.voltages,
        currents=sweep.currents,
        residuals=residuals,
    )


def _profile(
    name: str, panel: dict[str, Any], start: Conditions | Observation, place: str
) -> Profile:
    # A file's name may hold bytes that are no text.
    name = name.encode(errors="replace").decode()
    conditions = {"irradiance": start.irradiance, "temperature": start.temperature}
    data = {"format": FORMAT, "name": name, "panel": panel, "conditions": conditions}
    try:
        return Profile(data, name)
    except KeyedError as error:
        raise InputError(
            f"{place}: the fit gives no usable panel ({str(error).partition(';')[0]}); "
            "check the units, or use --model measured"
        ) from None


def _standard_circuit(found: SingleDiodeCurve, taken_in: Conditions, cells: int) -> dict[str, Any]:
    """Yılmaz's laws run backwards, so that the profile gives the fit in the sweep's conditions."""
    silicon, shunt = TECHNOLOGIES["mono-si"], found.conductance_shunt
    ideality = found.diode_voltage / (cells * VOLTS_PER_KELVIN * taken_in.kelvin)
    log_saturation = found.log_saturation - saturation_rise(
        STC, taken_in, silicon.bandgap / ideality
    )
    light = taken_in.suns * (1 + silicon.alpha_isc / 100 * taken_in.warming)
    return {
        "model": "single-diode",
        "photocurrent": rounded(found.photocurrent / light, 9),
        "saturation_current": rounded(math.exp(min(log_saturation, 700)), 9),
        "resistance_series": rounded(found.resistance_series, 9),
        "resistance_shunt": rounded(1 / shunt, 9) if shunt else math.inf,
        "ideality": rounded(ideality, 9),
        "cells": cells,
    }


def _measured_panel(sweep: Sweep, taken_in: Conditions) -> tuple[dict[str, Any], Array]:
    volts, amps = sweep.monotonic()
    if len(volts) > _MOST_POINTS:
        along = np.append(0, np.cumsum(np.diff(volts) / sweep.voc - np.diff(amps) / sweep.isc))
        spaced = np.searchsorted(along, np.linspace(0, along[-1], _MOST_POINTS)[:-1])
        kept = np.union1d(spaced, [np.argmax(volts * amps), len(volts) - 1])
        volts, amps = volts[kept], amps[kept]
    distinct = {rounded(v, 7): rounded(i, 7) for v, i in zip(volts, amps, strict=True)}
    points = [list(point) for point in distinct.items()]
    return {
        "model": "measured",
        "measured_irradiance": taken_in.irradiance,
        "measured_temperature": taken_in.temperature,
        "points": points,
    }, np.array(points).T


def _fit_regression(groups: dict[str, list[Observation]], name: str, notes: list[str]) -> Fit:
    if not groups:
        raise InputError(f"{name} has no usable row; give at least four")
    rows = regression.regress(groups)
    coefficients = {key: [rounded(value, 8) for value in row] for key, row in rows.items()}
    everything = [observation for group in groups.values() for observation in group]
    ranges = {
        key: [min(values := [getattr(each, key) for each in everything]), max(values)]
        for key in ("irradiance", "temperature")
    }
    nearest = min(
        everything, key=lambda each: abs(each.irradiance - 1000) + 10 * abs(each.temperature - 25)
    )
    figures = {key: getattr(nearest, key) for key in POINT_KEYS}
    panel = {"model": "regression", "regression": coefficients | ranges}
    profile = _profile(name, panel, nearest, name)
    fitted = model_of(profile).panel
    assert isinstance(fitted, RegressionPanel)
    rmse, errors = regression.validate(fitted, everything)
    counts = {"groups": len(groups), "measurements": len(everything)}
    return Fit(
        profile=profile,
        model="regression",
        measured=figures | {"pmp": nearest.vmp * nearest.imp},
        rmse=rmse,
        notes=tuple(notes),
        validation={**counts, "coefficients": coefficients, **errors},
    )
