"""The keys of a profile, format 1."""

from itertools import pairwise
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from pvemu.files.tables import KeyedError, Table, require_format
from pvemu.fitting.technology import TechnologyName
from pvemu.models.conditions import IRRADIANCE_RANGE, STC, TEMPERATURE_RANGE

FORMAT = 1
MAX_SEGMENTS = 64
POINT_KEYS = ("voc", "isc", "vmp", "imp")
CIRCUIT_KEYS = (
    "photocurrent",
    "saturation_current",
    "resistance_series",
    "resistance_shunt",
    "ideality",
)

Positive = Annotated[float, Field(gt=0, le=1e6)]
Count = Annotated[int, Field(ge=1, le=100_000)]


class PanelTable(Table):
    model: Literal["single-diode", "engineering"] = "single-diode"
    voc: Positive | None = None
    isc: Positive | None = None
    vmp: Positive | None = None
    imp: Positive | None = None
    photocurrent: Positive | None = None
    saturation_current: Positive | None = None
    resistance_series: Annotated[float, Field(ge=0, le=1e9)] | None = None
    resistance_shunt: Annotated[float, Field(gt=0, allow_inf_nan=True)] | None = None
    ideality: Annotated[float, Field(ge=0.01, le=100)] | None = None
    cells: Count | None = None
    technology: TechnologyName = "mono-si"
    alpha_isc: float | None = None
    beta_voc: float | None = None
    gamma_pmp: float | None = None

    @property
    def gives_circuit(self) -> bool:
        """Whether this is five parameters, as against four datasheet points."""
        return (
            self.model == "single-diode"
            and not self._given(POINT_KEYS)
            and bool(self._given(CIRCUIT_KEYS))
        )

    def _given(self, keys: tuple[str, ...]) -> list[str]:
        return [key for key in keys if getattr(self, key) is not None]

    @model_validator(mode="after")
    def _check_together(self) -> Self:
        needed = (*CIRCUIT_KEYS, "cells") if self.gives_circuit else POINT_KEYS
        allowed = (*needed, "resistance_series") if self.model == "engineering" else needed
        for key in self._given(CIRCUIT_KEYS):
            if key not in allowed:
                raise KeyedError(
                    (key,),
                    f"the {self.model} model does not take it beside voc, isc, vmp and imp; "
                    "remove it, or give a single-diode panel's five parameters alone",
                )
        for key in needed:
            if getattr(self, key) is None:
                raise KeyedError((key,), f"missing; this panel needs {', '.join(needed)}")
        for key, bound in (("vmp", "voc"), ("imp", "isc"), ("saturation_current", "photocurrent")):
            value, limit = getattr(self, key), getattr(self, bound)
            if value is not None and value >= limit:
                raise KeyedError(
                    (key,), f"{value:g} must be below {bound} ({limit:g}); correct one of the two"
                )
        self._check_coefficients()
        return self

    def _check_coefficients(self) -> None:
        # A lost minus sign would raise Voc with heat; mV/K or mA/K would be far out of range.
        for key, low, high, typical in (
            ("alpha_isc", -1, 1, 0.05),
            ("beta_voc", -2, 0, -0.34),
            ("gamma_pmp", -2, 0, -0.45),
        ):
            value = getattr(self, key)
            if value is not None and not low <= value <= high:
                raise KeyedError(
                    (key,),
                    f"{value:g} is outside {low} to {high}; give signed %/K, such as {typical}",
                )


class ArrayTable(Table):
    series: Count = 1
    parallel: Count = 1
    bypass_diodes: Annotated[int, Field(ge=0, le=1000)] | None = None


class ConditionsTable(Table):
    irradiance: float = Field(
        default=STC.irradiance, ge=IRRADIANCE_RANGE[0], le=IRRADIANCE_RANGE[1]
    )
    temperature: float = Field(
        default=STC.temperature, ge=TEMPERATURE_RANGE[0], le=TEMPERATURE_RANGE[1]
    )


class SegmentsTable(Table):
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


class ProfileTable(Table):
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
