"""Values that a profile may give with their unit, as a datasheet prints them."""

from collections.abc import Callable
from functools import partial
from typing import Annotated, Any, NamedTuple

from pydantic import PlainSerializer, PlainValidator, WrapValidator

from pvemu.files.toml_tables import KeyedError
from pvemu.fitting.datasheet import Points
from pvemu.models.curve import Curve
from pvemu.units import LIGHT_REMEDY, parse_decimal, parse_light, parse_quantity, prefixed


class _Typed(float):
    """A number that is saved as the text that it was read from."""

    text: str


def _reader(parse: Callable[[str], float | None], remedy: str) -> WrapValidator:
    def read(value: object, check: Callable[[object], float]) -> float:
        if not isinstance(value, str) or parse_decimal(value) is not None:
            return check(value)
        if (number := parse(value)) is None:
            raise KeyedError((), f"{value[:40]!r} cannot be used; {remedy}")
        typed = _Typed(check(number))
        typed.text = value
        return typed

    return WrapValidator(read)


def _prefixed_reader(unit: str, example: str) -> WrapValidator:
    remedy = f'write a number of {unit}, or one with its unit, such as "{example}"'
    return _reader(partial(parse_quantity, units=prefixed(unit)), remedy)


AS_TYPED = PlainSerializer(lambda value: getattr(value, "text", value), return_type=Any)
IN_VOLTS = _prefixed_reader("V", "2700 mV")
IN_AMPS = _prefixed_reader("A", "47 µA")
IN_WATTS = _prefixed_reader("W", "150 mW")
IN_LIGHT = _reader(parse_light, LIGHT_REMEDY)


def typed_in_lux(value: float | None) -> bool:
    return isinstance(value, _Typed) and value.text.lower().rstrip().endswith("x")


class Coefficient(NamedTuple):
    """How one figure changes with temperature. The range and the example are in %/K."""

    figure: str
    unit: str
    low: float
    high: float
    example: str

    def check(self, value: object) -> float | str:
        """A number is in %/K. Text has a unit, and `percent` checks its size."""
        if isinstance(value, int | float) and not isinstance(value, bool):
            if self.low <= value <= self.high:
                return float(value)
            cause = f"{value!s:.20} is outside {self.low} to {self.high}"
        elif isinstance(value, str) and parse_quantity(value, self._units(1.0)) is not None:
            return value
        else:
            cause = f"{value!r:.40} cannot be used"
        raise KeyedError((), f"{cause}; give signed %/K or add the unit, such as {self.example}")

    def percent(self, key: str, value: float | str, module: Curve | Points) -> float:
        if not isinstance(value, str):
            return value
        found = parse_quantity(value, self._units(getattr(module, self.figure) or 1e-30)) or 0.0
        # One cell's millivolts, typed for a module of many, would all but freeze its voltage.
        highest = _LEAST_VOLTAGE_CHANGE if self.unit == "V" and "%" not in value else self.high
        if not self.low <= found <= highest:
            raise KeyedError(
                ("panel", key),
                f"{value[:40]} is {found:.2g} % of {self.figure} for each kelvin, outside "
                f"{self.low} to {highest}; check the sign, and that both are for the same cells",
            )
        return found

    def _units(self, whole: float) -> dict[str, float]:
        absolute = prefixed(f"{self.unit}/K")
        return {"%/k": 1.0} | {unit: 100 * factor / whole for unit, factor in absolute.items()}


_LEAST_VOLTAGE_CHANGE = -0.08
# A lost minus sign would raise Voc with heat.
COEFFICIENTS = {
    "alpha_isc": Coefficient("isc", "A", -1, 1, '0.05 or "0.36 mA/K"'),
    "beta_voc": Coefficient("voc", "V", -2, 0, '-0.34 or "-6.2 mV/K"'),
    "gamma_pmp": Coefficient("pmp", "W", -2, 0, '-0.45 or "-1.2 W/K"'),
    "alpha_imp": Coefficient("imp", "A", -1, 1, '0.03 or "0.24 mA/K"'),
    "beta_vmp": Coefficient("vmp", "V", -2, 0, '-0.4 or "-6.7 mV/K"'),
}
PerKelvin = Annotated[
    float | str, PlainValidator(lambda value, info: COEFFICIENTS[info.field_name].check(value))
]
