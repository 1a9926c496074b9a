"""The keys of a profile, format 1."""

from importlib import resources
from itertools import pairwise
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from pvemu.files.profiles import quantities
from pvemu.files.profiles.quantities import AS_TYPED
from pvemu.files.toml_tables import KeyedError, TomlTable, parse_toml, require_format
from pvemu.fitting.laws import WEAK_LIGHT
from pvemu.fitting.technology import TECHNOLOGIES, TechnologyName, nearest_technology
from pvemu.models.conditions import IRRADIANCE_RANGE, STC, TEMPERATURE_RANGE, Conditions

FORMAT = 1
MAX_SEGMENTS = 64
MAX_NAME = 1000
LEAST_DARK_POINTS = 6
_USUAL_DIODES = 3
POINT_KEYS = ("voc", "isc", "vmp", "imp")
RATING_KEYS = ("rated_irradiance", "rated_temperature")
CIRCUIT_KEYS = (
    "photocurrent",
    "saturation_current",
    "resistance_series",
    "resistance_shunt",
    "ideality",
)

Positive = Annotated[float, Field(gt=0, le=1e6)]
Temperature = Annotated[float, Field(ge=TEMPERATURE_RANGE[0], le=TEMPERATURE_RANGE[1])]
Count = Annotated[int, Field(ge=1, le=100_000)]
Volts = Annotated[Positive, quantities.IN_VOLTS, AS_TYPED]
Amps = Annotated[Positive, quantities.IN_AMPS, AS_TYPED]
Watts = Annotated[float, Field(gt=0, le=1e9), quantities.IN_WATTS, AS_TYPED]
Light = Annotated[float, Field(ge=0, le=IRRADIANCE_RANGE[1]), quantities.IN_LIGHT, AS_TYPED]
SomeLight = Annotated[float, Field(ge=0.001, le=IRRADIANCE_RANGE[1]), quantities.IN_LIGHT, AS_TYPED]
Coefficients = Annotated[list[float], Field(min_length=4, max_length=4)]
Pair = Annotated[list[float], Field(min_length=2, max_length=2)]
OtherModel = Literal["engineering", "regression", "en50530", "measured", "dark-panel"]
ModelName = Literal["single-diode", OtherModel]

# The keys that only some models take. The rest describe the module, and any model may keep them.
MODEL_KEYS: dict[ModelName, tuple[str, ...]] = {
    "single-diode": (*POINT_KEYS, *CIRCUIT_KEYS, *RATING_KEYS, "pmp", "laws", "efficiency_200"),
    "engineering": (*POINT_KEYS, *RATING_KEYS, "resistance_series"),
    "regression": ("regression", "length", "width"),
    "en50530": (*POINT_KEYS, *RATING_KEYS, "pmp"),
    "measured": ("points", *RATING_KEYS, "measured_irradiance", "measured_temperature"),
    "dark-panel": ("isc", "dark_points", "heating", "series_diode", "series_resistance"),
}
OWNED_KEYS = tuple(dict.fromkeys(key for keys in MODEL_KEYS.values() for key in keys))


class RegressionTable(TomlTable):
    """A group's coefficients, and the range and the size for which they hold."""

    isc: Coefficients
    voc: Coefficients
    imp: Coefficients
    vmp: Coefficients
    irradiance: Pair
    temperature: Pair
    length: Positive = 1.0
    width: Positive = 1.0

    @model_validator(mode="after")
    def _check_ranges(self) -> Self:
        for key, least in (("irradiance", 1), ("temperature", TEMPERATURE_RANGE[0])):
            if not least <= getattr(self, key)[0] < getattr(self, key)[1]:
                raise KeyedError((key,), f"give the lowest and then the highest, from {least:g} up")
        return self


class PanelTable(TomlTable):
    model: ModelName = "single-diode"
    rated_irradiance: SomeLight | None = None
    rated_temperature: Temperature | None = None
    voc: Volts | None = None
    isc: Amps | None = None
    vmp: Volts | None = None
    imp: Amps | None = None
    pmp: Watts | None = None
    photocurrent: Positive | None = None
    saturation_current: Positive | None = None
    resistance_series: Annotated[float, Field(ge=0, le=1e9)] | None = None
    resistance_shunt: Annotated[float, Field(gt=0, allow_inf_nan=True)] | None = None
    ideality: Annotated[float, Field(ge=0.01, le=100)] | None = None
    cells: Count | None = None
    technology: str = "mono-si"
    alpha_isc: quantities.PerKelvin | None = None
    beta_voc: quantities.PerKelvin | None = None
    gamma_pmp: quantities.PerKelvin | None = None
    alpha_imp: quantities.PerKelvin | None = None
    beta_vmp: quantities.PerKelvin | None = None
    efficiency_200: float | None = None
    laws: Literal["datasheet", "yilmaz"] | None = None
    length: Positive | None = None
    width: Positive | None = None
    regression: RegressionTable | None = None
    measured_irradiance: SomeLight | None = None
    measured_temperature: Temperature | None = None
    points: list[Pair] | None = None
    heating: Annotated[float, Field(ge=0, le=1000)] | None = None  # kelvins for each joule
    series_diode: Annotated[float, Field(ge=0, le=100)] | None = None
    series_resistance: Annotated[float, Field(ge=0, le=1e7)] | None = None
    dark_points: list[Pair] | None = None

    @property
    def rated(self) -> Conditions:
        """Where the panel's figures hold."""
        return STC.changed(self.rated_irradiance, self.rated_temperature)

    @property
    def group(self) -> RegressionTable:
        """Its own regression, or else the paper's Table I from the bundled profile."""
        if self.regression:
            return self.regression
        text = resources.files("pvemu.profiles").joinpath("tymchuk-group.toml").read_text("utf-8")
        return RegressionTable.check(parse_toml(text, "tymchuk-group")["panel"]["regression"])

    @property
    def chosen_technology(self) -> TechnologyName:
        if self.technology in TECHNOLOGIES:
            return self.technology
        cell_voc = self.voc / self.cells if self.voc and self.cells else None
        return nearest_technology(self.technology, cell_voc)

    @property
    def chosen_laws(self) -> str:
        """Five parameters alone keep the plain laws that they were most likely found for."""
        plain = self.gives_circuit and not self._given(("gamma_pmp", "beta_vmp", "efficiency_200"))
        return self.laws or ("yilmaz" if plain else "datasheet")

    @property
    def gives_circuit(self) -> bool:
        """Whether this is five parameters, as against four datasheet points."""
        return (
            self.model == "single-diode"
            and not self._given(POINT_KEYS)
            and bool(self._given(CIRCUIT_KEYS))
        )

    @property
    def gives_label(self) -> bool:
        """Whether this is only watts and volts, with no current."""
        return (
            self.model == "single-diode"
            and self.pmp is not None
            and not self._given(("isc", "imp", *CIRCUIT_KEYS))
        )

    def _given(self, keys: tuple[str, ...]) -> list[str]:
        return [key for key in keys if getattr(self, key) is not None]

    @model_validator(mode="after")
    def _check_together(self) -> Self:
        diode = (*CIRCUIT_KEYS, "cells") if self.gives_circuit else POINT_KEYS
        needed = {
            "single-diode": ("pmp", "voc" if self.voc else "vmp") if self.gives_label else diode,
            "engineering": POINT_KEYS,
            "regression": (),
            "en50530": ("vmp", "imp" if self.imp and not self.pmp else "pmp"),
            "measured": ("points",),
            "dark-panel": ("isc",),
        }[self.model]
        for key in self._given(OWNED_KEYS):
            if key not in MODEL_KEYS[self.model]:
                owner = next(name for name, keys in MODEL_KEYS.items() if key in keys)
                raise KeyedError(
                    (key,),
                    f'the {self.model} model does not take it; remove it, or use model = "{owner}"',
                )
            if self.model == "single-diode" and key in CIRCUIT_KEYS and not self.gives_circuit:
                raise KeyedError(
                    (key,),
                    "it cannot stand beside voc, isc, vmp and imp; "
                    "remove it, or give the five parameters alone",
                )
        if self.model == "single-diode" and self.pmp and not self.gives_label:
            raise KeyedError(
                ("pmp",),
                'it cannot stand beside a current; give pmp and vmp alone, or use model = "en50530"'
                ", or remove it",
            )
        if self.alpha_imp is not None and self.beta_vmp is None:
            raise KeyedError(("beta_vmp",), "missing; alpha_imp is used only together with it")
        for key in needed:
            if getattr(self, key) is None:
                raise KeyedError((key,), f"missing; this panel needs {', '.join(needed)}")
        for key, bound in (("vmp", "voc"), ("imp", "isc"), ("saturation_current", "photocurrent")):
            value, limit = getattr(self, key), getattr(self, bound)
            if value is not None and limit is not None and value >= limit:
                raise KeyedError(
                    (key,), f"{value:g} must be below {bound} ({limit:g}); correct one of the two"
                )
        self._check_weak_light()
        self._check_points()
        if self.model == "dark-panel":
            self._check_dark_points()
        return self

    def _check_weak_light(self) -> None:
        if self.efficiency_200 is None:
            return
        if self.rated.irradiance < 2 * WEAK_LIGHT:
            raise KeyedError(
                ("efficiency_200",),
                f"200 W/m² is no weak light to a panel rated at {self.rated.irradiance:.4g} W/m²; "
                "remove it",
            )
        if not 30 <= self.efficiency_200 <= 120:
            raise KeyedError(
                ("efficiency_200",),
                f"{self.efficiency_200:g} is outside 30 to 120; give the efficiency at 200 W/m² "
                f"as a percentage of that at {self.rated.irradiance:g} W/m², such as 96",
            )

    def _check_dark_points(self) -> None:
        points, remedy = self.dark_points or [], "trace the panel with `pvemu dark-panel`"
        if len(points) < LEAST_DARK_POINTS:
            raise KeyedError(("dark_points",), f"missing, or too few; {remedy}")
        for before, point in pairwise([[0.0, 0.0], *points]):
            if point[0] <= before[0] or point[1] <= before[1]:
                raise KeyedError(("dark_points",), f"{point} does not rise; {remedy}")
        if not 0.1 <= (self.isc or 0) / points[-1][1] <= 1.1:
            raise KeyedError(("isc",), f"the trace ends at {points[-1][1]:g} A; {remedy} again")

    def _check_points(self) -> None:
        if (points := self.points) is None:
            return
        remedy = "give [volts, amps] from [0, Isc] to [Voc, 0], or let `pvemu fit` write them"
        if len(points) < 2 or points[0][0] != 0 or points[-1][1] != 0 or points[0][1] <= 0:
            raise KeyedError(("points",), f"they do not span a whole curve; {remedy}")
        for (volts, amps), after in pairwise(points):
            if after[0] <= volts or after[1] > amps:
                raise KeyedError(("points",), f"{after} turns back or rises; {remedy}")


class ArrayTable(TomlTable):
    series: Count = 1
    parallel: Count = 1
    bypass_diodes: Annotated[int, Field(ge=0, le=1000)] | None = None
    bypass_drop: float = Field(default=0.5, ge=0.001, le=5)
    shade: list[list[Annotated[float, Field(ge=0, le=1)]]] | None = None

    @property
    def groups(self) -> int:
        """How many parts of a module can be shaded apart."""
        if self.bypass_diodes is not None:
            return max(self.bypass_diodes, 1)
        return len(self.shade[0]) if self.shade and self.shade[0] else _USUAL_DIODES

    @model_validator(mode="after")
    def _check_shade(self) -> Self:
        if self.shade is None:
            return self
        if len(self.shade) != (modules := self.series * self.parallel):
            raise KeyedError(
                ("shade",),
                f"it has {len(self.shade)} rows for {modules} modules; "
                "give a row for each, string by string",
            )
        for number, row in enumerate(self.shade, start=1):
            if len(row) != self.groups:
                raise KeyedError(
                    ("shade",),
                    f"row {number} has {len(row)} values; give {self.groups}, one for each "
                    "bypass diode",
                )
        return self


class ConditionsTable(TomlTable):
    """Where one is absent, the panel's rating stands in."""

    irradiance: Light | None = None
    temperature: Temperature | None = None


class SegmentsTable(TomlTable):
    count: Annotated[int, Field(ge=2, le=MAX_SEGMENTS)] | None = None
    breakpoints: list[Positive] | None = None

    @model_validator(mode="after")
    def _check_together(self) -> Self:
        points = self.breakpoints
        if points is None:
            return self
        if not 0 < len(points) < MAX_SEGMENTS or any(a >= b for a, b in pairwise(points)):
            raise KeyedError(
                ("breakpoints",), f"give 1 to {MAX_SEGMENTS - 1} voltages, each above the last"
            )
        if self.count not in (None, len(points) + 1):
            raise KeyedError(
                ("count",), f"the breakpoints make {len(points) + 1} segments; remove count"
            )
        return self


class ProfileTable(TomlTable):
    format: int
    name: str | None = None
    panel: PanelTable
    array: ArrayTable = Field(default_factory=ArrayTable)
    conditions: ConditionsTable = Field(default_factory=ConditionsTable)
    segments: SegmentsTable | None = None

    @model_validator(mode="before")
    @classmethod
    def _check_format(cls, data: object) -> object:
        return require_format(data, FORMAT)

    @model_validator(mode="after")
    def _check_name(self) -> Self:
        if self.name and len(self.name) > MAX_NAME:
            raise KeyedError(
                ("name",), f"it has {len(self.name):,} characters; shorten it to {MAX_NAME} or less"
            )
        return self
