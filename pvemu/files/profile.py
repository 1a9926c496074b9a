"""A panel profile: what a user's file says, turned into curves."""

import os
from collections.abc import Mapping, Sequence
from importlib import resources
from pathlib import Path
from typing import Any

from pvemu.errors import InputError, suggest
from pvemu.files.profile_schema import CIRCUIT_KEYS, POINT_KEYS, PanelTable, ProfileTable
from pvemu.files.tables import KeyedError, parse_toml
from pvemu.files.text import read_text
from pvemu.fitting.datasheet import Points, fit_datasheet, match_voc_coefficient
from pvemu.fitting.segments import fit_segments, search_segments
from pvemu.fitting.technology import TECHNOLOGIES
from pvemu.models.conditions import STC, Conditions, Panel
from pvemu.models.curve import Curve
from pvemu.models.engineering import EngineeringPanel
from pvemu.models.scaled import scaled
from pvemu.models.single_diode import SingleDiodePanel

MAX_PROFILE_BYTES = 1_000_000
_DEFAULT_SEGMENTS = 4
# Crystalline silicon's usual figures, in %/K.
_DEFAULT_ALPHA_ISC = 0.05
_DEFAULT_BETA_VOC = -0.34


class Profile:
    """A panel or an array, and the conditions that it starts in. Made by `load_profile`."""

    def __init__(self, data: Mapping[str, Any], fallback_name: str) -> None:
        self._table = ProfileTable.check(data)
        self._panel = _build_panel(self._table.panel)
        self._conditions = Conditions(**self._table.conditions.model_dump())
        self._name = self._table.name or fallback_name
        self._standard_voc = self._model_curve(STC).voc
        segments = self._table.segments
        if segments and segments.breakpoints and segments.breakpoints[-1] >= self._standard_voc:
            raise KeyedError(
                ("segments", "breakpoints"),
                f"{segments.breakpoints[-1]:g} V must be below the array's Voc "
                f"({self._standard_voc:g} V); give only the voltages between segments",
            )

    @property
    def name(self) -> str:
        return self._name

    @property
    def irradiance(self) -> float:
        """W/m², used where none is given."""
        return self._conditions.irradiance

    @property
    def temperature(self) -> float:
        """Cell temperature in °C, used where none is given."""
        return self._conditions.temperature

    def curve(self, irradiance: float | None = None, temperature: float | None = None) -> Curve:
        """The whole array's curve; made of segments if the profile asks for them."""
        model = self._model_curve(self._conditions.changed(irradiance, temperature))
        segments = self._table.segments
        if segments is None or model.voc == 0:
            return model
        if segments.breakpoints is None:
            return search_segments(model, segments.count or _DEFAULT_SEGMENTS)
        # Breakpoints follow Voc, so that none is stranded beyond it in heat or weak light.
        stretch = model.voc / self._standard_voc
        return fit_segments(model, [voltage * stretch for voltage in segments.breakpoints])

    def with_segments(self, segments: int | Sequence[float] | None) -> "Profile":
        """A copy that runs from so many segments, from given breakpoints, or (None) the model."""
        data = self._table.model_dump(exclude_none=True, exclude={"segments"})
        if isinstance(segments, int):
            data["segments"] = {"count": segments}
        elif segments is not None:
            data["segments"] = {"breakpoints": [float(voltage) for voltage in segments]}
        return Profile(data, self.name)

    def _model_curve(self, conditions: Conditions) -> Curve:
        array = self._table.array
        return scaled(self._panel.curve(conditions), array.series, array.parallel)

    def __repr__(self) -> str:
        return f"<Profile {self.name!r}>"


def load_profile(profile: str | os.PathLike[str]) -> Profile:
    """Read a profile from a path, or by its bundled name."""
    path = locate_profile(profile)
    text = read_text(path, max_bytes=MAX_PROFILE_BYTES)
    try:
        return Profile(parse_toml(text, str(path)), path.stem)
    except KeyedError as error:
        raise error.in_file(str(path), text) from None


def bundled_profiles() -> dict[str, Path]:
    folder = Path(str(resources.files("pvemu.profiles").joinpath("__init__.py"))).parent
    return {path.stem: path for path in sorted(folder.glob("*.toml"))}


def locate_profile(profile: str | os.PathLike[str]) -> Path:
    path, bundled = Path(profile), bundled_profiles()
    # os.path never raises, whatever the text; a folder called "demo" must not hide the profile.
    if os.path.isfile(path):  # noqa: PTH113
        return path
    if str(profile).lower() in bundled:
        return bundled[str(profile).lower()]
    if path.suffix or path.parent != Path():
        return path
    raise InputError(
        f"no file or bundled profile is called '{profile}'; {suggest(path.name, bundled)}"
    )


def fitted_parameters(profile: Profile) -> dict[str, float]:
    """One module's five parameters and cell count; empty for other models."""
    if not isinstance(profile._panel, SingleDiodePanel):
        return {}
    return {key: getattr(profile._panel, key) for key in (*CIRCUIT_KEYS, "cells")}


def _build_panel(table: PanelTable) -> Panel:
    values = table.model_dump(exclude_none=True)
    alpha_isc = values.get("alpha_isc", _DEFAULT_ALPHA_ISC) / 100
    technology = TECHNOLOGIES[table.technology]
    if table.model == "engineering":
        engineering = EngineeringPanel(
            **{key: values[key] for key in POINT_KEYS},
            alpha_isc=alpha_isc,
            beta_voc=values.get("beta_voc", _DEFAULT_BETA_VOC) / 100,
            resistance_series=values.get("resistance_series", 0.0),
        )
        # Eq. 1 meets Voc only for a knee as sharp as a real panel's, and else overshoots it.
        if (voc := engineering.curve(STC).voc) > 1.01 * engineering.voc:
            raise KeyedError(
                ("panel", "imp"),
                f"with so soft a knee the engineering model would reach {voc:.4g} V, above voc; "
                "check vmp and imp",
            )
        return engineering
    if table.gives_circuit:
        panel = SingleDiodePanel(
            **{key: values[key] for key in (*CIRCUIT_KEYS, "cells")},
            alpha_isc=alpha_isc,
            bandgap=technology.bandgap,
        )
    else:
        points = Points(*(values[key] for key in POINT_KEYS))
        try:
            panel = fit_datasheet(
                points, cells=table.cells, technology=technology, alpha_isc=alpha_isc
            )
        except InputError as error:
            raise KeyedError(("panel", "vmp"), str(error)) from None
    return panel if table.beta_voc is None else match_voc_coefficient(panel, table.beta_voc / 100)
