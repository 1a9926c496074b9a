"""The figures that describe a simulated supply."""

import math
from collections.abc import Mapping
from typing import Annotated

from pydantic import Field

from pvemu.errors import InputError
from pvemu.files.toml_tables import KeyedError, TomlTable

NonNegative = Annotated[float, Field(ge=0, le=1e6)]
Seconds = Annotated[float, Field(ge=0, le=10)]
Rating = tuple[float, float]  # the most volts and amps that can be set

# The output capacitor of a supply sized to a panel: 680 µF for 45 V and 5 A.
_SECONDS_TO_CHARGE = 680e-6 * 45 / 5
_ROUND_RATINGS = (1, 1.5, 2, 3, 4, 5, 6, 8, 10)


class Plant(TomlTable):
    """In SI units. The defaults are a 60 V, 10 A output supply with a quick, clean meter."""

    max_voltage: float = Field(default=60.0, gt=0)
    max_current: float = Field(default=10.0, gt=0)
    max_power: NonNegative = 0.0  # zero: no limit but the two above
    min_current: NonNegative = 0.0  # the lowest that can be set
    capacitance: float = Field(default=680e-6, gt=0)
    fall_time: float = Field(default=0.5, gt=0)  # time constant of the voltage's fall with no load
    rise_rate: NonNegative = 0.0  # V/s at which a higher voltage setting takes hold; zero: at once
    latency: Seconds = 0.004  # for each command
    setpoint_delay: Seconds = 0.0  # from a setting's arrival to its effect
    meter_period: Seconds = 0.0  # zero: each query measures afresh
    meter_stagger: float = Field(default=0.0, ge=0, lt=1)  # of a period, from V's refresh to I's
    meter_before_capacitor: bool = False  # the current reading includes the capacitor's
    voltage_resolution: NonNegative = 0.001  # of settings and readings
    current_resolution: NonNegative = 0.001
    voltage_meter_resolution: NonNegative = 0.0  # of readings, where that differs
    current_meter_resolution: NonNegative = 0.0
    voltage_offset: float = 0.0  # of readings
    current_offset: float = 0.0
    voltage_noise: NonNegative = 0.0  # standard deviation of readings
    current_noise: NonNegative = 0.0
    series_resistance: NonNegative = 0.0  # between the terminals and the load
    series_diode: NonNegative = 0.0  # its drop; it also blocks current into the supply
    seed: int = 0
    # How its last user left it. The first four are for a model whose outputs can be so joined.
    tracking: bool = False
    in_series: bool = False
    in_parallel: bool = False
    coupled: bool = False
    timer: NonNegative = 0.0  # volts that a timer or a list gives, whatever the settings are

    @classmethod
    def sized_for(cls, voc: float, isc: float) -> "Plant":
        """A supply with room for the panel in colder and brighter weather."""
        volts, amps = _round_up(1.3 * voc), _round_up(1.6 * isc)
        return cls(
            max_voltage=volts,
            max_current=amps,
            capacitance=_SECONDS_TO_CHARGE * isc / voc,
            voltage_resolution=10.0 ** math.ceil(math.log10(volts) - 5),
            current_resolution=10.0 ** math.ceil(math.log10(amps) - 5),
        )

    def changed(self, settings: Mapping[str, float]) -> "Plant":
        values = self.model_dump()
        for key, value in settings.items():
            # A command line has only numbers, so 0 and 1 stand for a switch's two states.
            if isinstance(values.get(key), bool) and value in (0, 1):
                values[key] = bool(value)
            else:
                values[key] = int(value) if key == "seed" and value % 1 == 0 else value
        try:
            return Plant.check(values)
        except KeyedError as error:
            raise InputError(f"plant setting {error}") from None


def rated(*outputs: Rating, **figures: float) -> tuple[Plant, ...]:
    """A real model's outputs. No maker gives its capacitor, so that is assumed."""
    plants = (
        Plant(max_voltage=volts, max_current=amps, capacitance=680e-6 * min(amps / 5, 1))
        for volts, amps in outputs
    )
    return tuple(plant.changed(figures) for plant in plants)


def _round_up(value: float) -> float:
    decade = 10.0 ** math.floor(math.log10(value))
    return next(float(f"{step * decade:.2g}") for step in _ROUND_RATINGS if step * decade >= value)
