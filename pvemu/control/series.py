"""What is wired between the supply and the device: leads, a resistor, a diode."""

import math
from typing import NamedTuple

from pvemu.errors import LimitError
from pvemu.models.curve import Curve
from pvemu.units import quantity

_E24 = (
    1.0, 1.1, 1.2, 1.3, 1.5, 1.6, 1.8, 2.0, 2.2, 2.4, 2.7, 3.0,
    3.3, 3.6, 3.9, 4.3, 4.7, 5.1, 5.6, 6.2, 6.8, 7.5, 8.2, 9.1,
)  # fmt: skip
_WATT_RATINGS = (0.25, 0.5, 1, 2, 5, 10, 25, 50, 100, 200, 300, 500, 1000)
# Of the largest that fits, which leaves some for the leads and the resistor's tolerance.
_ADVISED_SHARE = 0.9
# A supply's own resistance is kept between these shares of it, as the light changes.
_LEAST_SHARE, _MOST_SHARE = 0.82, 0.96


class SeriesParts(NamedTuple):
    resistance: float = 0.0
    diode: float = 0.0

    def drop(self, current: float) -> float:
        return self.diode + self.resistance * current if current > 0 else self.diode

    def plus(self, ohms: float) -> "SeriesParts":
        return self._replace(resistance=self.resistance + ohms)

    def resistance_to_add(self, curve: Curve, present: float) -> float:
        """What gives a corner its best slope. The `present` value stands while it is near that."""
        largest = SeriesParts(0, self.diode).largest_resistance(curve)
        if _LEAST_SHARE <= (self.resistance + present) / largest <= _MOST_SHARE:
            return present
        return max((_LEAST_SHARE + _MOST_SHARE) / 2 * largest - self.resistance, 0.0)

    def largest_resistance(self, curve: Curve) -> float:
        """With any more, the maximum power point would need a setting above Voc."""
        return (curve.voc - curve.vmp - self.diode) / curve.imp if curve.pmp else math.inf

    def require_fit(self, curve: Curve, where: str = "") -> None:
        if any(self) and self.resistance > (largest := self.largest_resistance(curve)):
            needed = quantity(curve.vmp + self.drop(curve.imp), "V")
            remedy = (
                f"use {largest:.3g} Ω at most" if largest > 0 else "use a diode that drops less"
            )
            raise LimitError(
                f"behind {self.resistance:g} Ω and {self.diode:g} V, the panel's maximum{where} "
                f"({quantity(curve.vmp, 'V')}, {quantity(curve.imp, 'A')}) needs {needed} from "
                f"the supply, which is above its Voc of {quantity(curve.voc, 'V')}",
                remedy,
            )


class Resistor(NamedTuple):
    """One that can be bought."""

    ohms: float
    watts: float

    def __str__(self) -> str:
        return f"{self.ohms:g} Ω and {self.watts:g} W"


def bench_limit_advice(series: SeriesParts, resistor: Resistor | None, *, cornered: bool) -> str:
    """A cause and a remedy. `cornered` is for a device that was found to outrun the loop."""
    cause = "the device outran the supply" if cornered else "the supply could not hold the curve"
    fallback = "slow the tracker, or simulate it with --instrument ideal"
    if resistor and series.resistance > resistor.ohms / 2:
        fallback += ". If the power is low, try without the series resistor"
    elif resistor and cornered:
        fallback += (
            f". For steadier power, wire a resistor of {resistor} in series and give "
            f"--series-resistance {resistor.ohms:g}"
        )
    return (
        f"{cause}, so the efficiency is no measure of its tracker; to measure it, use a covered "
        f"panel: run `pvemu dark-panel`, and see `pvemu manual dark-panel`. "
        f"With no panel, {fallback}"
    )


def advised_resistor(curves: list[Curve], diode: float) -> Resistor | None:
    """For a charger that outruns the loop: it gives the supply the slope of a panel."""
    most = _ADVISED_SHARE * min(SeriesParts(0, diode).largest_resistance(c) for c in curves)
    if not 0 < most < math.inf:
        return None
    decade = 10.0 ** math.floor(math.log10(most))
    ohms = float(f"{decade * max(step for step in _E24 if step <= most / decade + 1e-9):.2g}")
    # Twice the heat of a short circuit, since a resistor at its full rating is too hot to touch.
    heat = 2 * ohms * max(curve.isc for curve in curves) ** 2
    return Resistor(ohms, next((w for w in _WATT_RATINGS if w >= heat), math.ceil(heat)))
