"""A panel profile: what a user's file says, turned into curves."""

import os
import warnings
from collections.abc import Mapping, Sequence
from copy import copy
from importlib import resources
from pathlib import Path
from typing import Any

from pvemu.errors import InputError, RangeWarning, suggest
from pvemu.files.names import printable
from pvemu.files.profiles.array import ArrayModel
from pvemu.files.profiles.pan import PAN_KEYS, is_pan, read_pan
from pvemu.files.profiles.panels import assumptions, build_panel
from pvemu.files.profiles.quantities import typed_in_lux
from pvemu.files.profiles.schema import CIRCUIT_KEYS, ProfileTable
from pvemu.files.text import read_text, write_atomically
from pvemu.files.toml_tables import KeyedError, parse_toml, toml_text
from pvemu.models.conditions import Conditions
from pvemu.models.covered import CoveredPanel
from pvemu.models.curve import Curve
from pvemu.models.datasheet import DatasheetPanel
from pvemu.models.shading import Shade
from pvemu.models.single_diode import SingleDiodePanel
from pvemu.units import light_text

MAX_PROFILE_BYTES = 1_000_000
# So many times its rated light is no longer the use that a panel was rated for.
_MOST_SUNS = 30


class Profile:
    """A panel or an array, and the conditions that it starts in. Made by `load_profile`."""

    def __init__(self, data: Mapping[str, Any], fallback_name: str) -> None:
        table = ProfileTable.check(data)
        self._model = ArrayModel(table, build_panel(table.panel))
        self._conditions = self._model.rated.changed(
            table.conditions.irradiance, table.conditions.temperature
        )
        self._name = printable(table.name or "") or printable(fallback_name)

    @property
    def name(self) -> str:
        """The panel's name, as plots and results show it."""
        return self._name

    @property
    def irradiance(self) -> float:
        """W/m², used where none is given."""
        return self._conditions.irradiance

    @property
    def temperature(self) -> float:
        """Cell temperature in °C, used where none is given."""
        return self._conditions.temperature

    @property
    def rated_irradiance(self) -> float:
        """The W/m² at which the panel's figures hold."""
        return self._model.rated.irradiance

    @property
    def rated_temperature(self) -> float:
        """The cell temperature in °C at which they hold."""
        return self._model.rated.temperature

    @property
    def notes(self) -> tuple[str, ...]:
        """What was assumed, such as the whole curve of a panel known only by its label."""
        return assumptions(self._model.table.panel)

    @property
    def shade(self) -> Shade | None:
        """The share of the light: a row for each module, and a value for each bypass diode."""
        return self._model.shade

    def curve(
        self, irradiance: float | str | None = None, temperature: float | None = None
    ) -> Curve:
        """The whole array's curve; made of segments if the profile asks for them.

        `irradiance` is in W/m², or is text with a unit, such as "200 lux".
        """
        conditions = self._conditions.changed(irradiance, temperature)
        if caution := caution_for(self, conditions):
            warnings.warn(caution, RangeWarning, stacklevel=2)
        return curve_of(self, conditions)

    def with_segments(self, segments: int | Sequence[float] | None) -> "Profile":
        """A copy whose curve is made of simple pieces, as firmware would compute it.

        Give their number, or the volts at which they meet. None goes back to the exact curve.
        """
        data = self._model.data()
        data.pop("segments", None)
        if isinstance(segments, int):
            data["segments"] = {"count": segments}
        elif segments is not None:
            data["segments"] = {"breakpoints": [float(voltage) for voltage in segments]}
        return Profile(data, self.name)

    def with_shade(self, shade: Sequence[Sequence[float]] | None) -> "Profile":
        """A copy in partial shade; None removes the shade.

        Give a row for each module, with the share of the light on each bypass diode's cells: [[1,
        1, 0.3]] is one module with a third of its cells in 30 % of the light.
        """
        data = self._model.data()
        data.setdefault("array", {})["shade"] = (
            None if shade is None else [[float(share) for share in row] for row in shade]
        )
        shaded = copy(self)
        shaded._model = ArrayModel(ProfileTable.check(data), self._model.panel)  # noqa: SLF001
        return shaded

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write it as TOML, whole or not at all."""
        write_atomically(Path(path), profile_text(self))

    def __repr__(self) -> str:
        return f"<Profile {self.name!r}>"


def model_of(profile: Profile) -> ArrayModel:
    """For pvemu's own use. It is no attribute, so that it stays out of the public API."""
    return profile._model  # noqa: SLF001


def curve_of(profile: Profile, conditions: Conditions, shade: Shade | None = None) -> Curve:
    """`Profile.curve` with no warning, and in another shade if one is given."""
    return model_of(profile).curve(conditions, shade or profile.shade)


def unshaded_curve(profile: Profile, conditions: Conditions) -> Curve:
    """What the array gives once any shade has passed, which is what a bench must allow for."""
    return model_of(profile).unsegmented_curve(conditions, None)


def rated_conditions(profile: Profile) -> Conditions:
    return model_of(profile).rated


def rated_curve(profile: Profile) -> Curve:
    """The whole array with no shade, in the light and at the temperature of its datasheet."""
    return unshaded_curve(profile, rated_conditions(profile))


def lit_in_lux(profile: Profile) -> bool:
    """Whether its author thinks of light in lux, and so should be answered in them."""
    table = model_of(profile).table
    lights = table.panel.rated_irradiance, table.panel.measured_irradiance
    return any(map(typed_in_lux, (*lights, table.conditions.irradiance)))


def conditions_text(profile: Profile, conditions: Conditions) -> str:
    light = light_text(conditions.irradiance, lux=lit_in_lux(profile))
    return f"{light}, {conditions.temperature:g} °C"


def conditions_after_swap(old: Profile, new: Profile, conditions: Conditions) -> Conditions:
    """They stay, unless the rating changes: an indoor cell must not inherit the full sun."""
    alike = old.rated_irradiance == new.rated_irradiance
    return conditions if alike else Conditions(new.irradiance, new.temperature)


def same_but_for_shade(first: Profile, second: Profile) -> bool:
    def rest(profile: Profile) -> dict[str, Any]:
        return model_of(profile).table.model_dump(exclude={"array": {"shade", "bypass_diodes"}})

    return first.shade != second.shade and rest(first) == rest(second)


def covered_panel(profile: Profile) -> CoveredPanel | None:
    """The dark curve, if the profile is the trace of a covered panel."""
    panel = model_of(profile).panel
    return panel if isinstance(panel, CoveredPanel) else None


def has_segments(profile: Profile) -> bool:
    return model_of(profile).table.segments is not None


def layout(profile: Profile) -> tuple[int, int, int]:
    """Modules in series, strings in parallel, and the groups of cells in a module."""
    array = model_of(profile).table.array
    return array.series, array.parallel, array.groups


def caution_for(profile: Profile, conditions: Conditions) -> str | None:
    panel = model_of(profile).table.panel
    if conditions.irradiance > _MOST_SUNS * profile.rated_irradiance:
        rated = light_text(profile.rated_irradiance, lux=lit_in_lux(profile))
        return (
            f"this is over {_MOST_SUNS} times the panel's rated {rated}, so the curve is "
            "extrapolated; a number with no unit is in W/m², so write lux as in 500lux"
        )
    if panel.model != "regression" or conditions.dark:
        return None
    group = panel.group
    (dim, bright), (cold, hot) = group.irradiance, group.temperature
    if dim <= conditions.irradiance <= bright and cold <= conditions.temperature <= hot:
        return None
    return (
        f"this is outside the regression's range of {dim:g} to {bright:g} W/m² and "
        f"{cold:g} to {hot:g} °C; the curve is extrapolated"
    )


def profile_text(profile: Profile) -> str:
    return toml_text({"format": 1, "name": profile.name} | model_of(profile).data())


def load_profile(profile: str | os.PathLike[str]) -> Profile:
    """Read a profile or a PVsyst PAN file from a path, or a profile by its bundled name."""
    path = locate_profile(profile)
    try:
        text = read_text(path, max_bytes=MAX_PROFILE_BYTES)
    except InputError as error:
        if path.suffix.lower() == ".pan" and "not a text file" in str(error):
            raise InputError(
                f"{path}: a binary PAN file; save it again from PVsyst 6.40 or later"
            ) from None
        raise
    pan = is_pan(path, text)
    try:
        return Profile((read_pan if pan else parse_toml)(text, str(path)), path.stem)
    except KeyedError as error:
        if pan:
            error = KeyedError((PAN_KEYS.get(error.key[-1], error.key[-1]),), error.reason)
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
    panel = model_of(profile).panel
    circuit = panel.standard if isinstance(panel, DatasheetPanel) else panel
    if not isinstance(circuit, SingleDiodePanel):
        return {}
    return {key: getattr(circuit, key) for key in (*CIRCUIT_KEYS, "cells")}
