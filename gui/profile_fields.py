"""The profile form's fields, as data, and the text that stands for their values."""

import re
from typing import Literal, NamedTuple

from pvemu.files.profiles.draft import Form
from pvemu.files.toml_tables import Key
from pvemu.units import parse_decimal

FORMS: dict[str, Form] = {
    "Single diode, from a datasheet": "datasheet",
    "Single diode, five parameters": "circuit",
    "Engineering (Cai)": "engineering",
    "EN 50530": "en50530",
    "Only the label's watts and volts": "label",
    "Regression (Tymchuk)": "regression",
    "Measured points": "measured",
    "A covered panel's trace": "dark-panel",
}
_RATING = {"rated_irradiance", "rated_temperature"}
_WARMING = {*_RATING, "alpha_isc", "beta_voc"}
_POINTS = {"voc", "isc", "vmp", "imp"}
_NOMINAL = {"vmp", "pmp", "technology"}
_DIODE = {"cells", "technology", "laws", "gamma_pmp", "beta_vmp", "alpha_imp", "efficiency_200"}
_CIRCUIT = {"photocurrent", "saturation_current", "resistance_shunt", "ideality"}
# The keys of [panel] that are shown for each form.
SHOWN: dict[Form, set[str]] = {
    "datasheet": _WARMING | _DIODE | _POINTS,
    "circuit": _WARMING | _DIODE | _CIRCUIT | {"resistance_series"},
    "engineering": _WARMING | _POINTS | {"resistance_series"},
    "en50530": _RATING | _NOMINAL,
    "label": _WARMING | _NOMINAL | {"voc"},
    "regression": {"length", "width"},
    "measured": _WARMING,
    "dark-panel": {"isc", "beta_voc"},
}


class FieldSpec(NamedTuple):
    path: str
    name: str
    unit: str
    tip: str
    blank: str = ""  # what an empty box means
    kind: Literal["number", "count", "text", "numbers"] = "number"

    @property
    def key(self) -> Key:
        return tuple(self.path.split("."))

    def read(self, text: str) -> object:
        """Other text than a number is kept: it may carry a unit, or else validation marks it."""
        if not text.strip():
            return None
        if self.kind == "text":
            return text
        # A comma is a decimal mark, unless a space follows it.
        parts = re.split(r",?[;\s]+", text.strip(" ;,")) if self.kind == "numbers" else [text]
        values = [parse_decimal(part) for part in parts]
        if None in values:
            return text
        if self.kind == "numbers":
            return values
        value = values[0]
        return (
            int(value)
            if self.kind == "count" and value is not None and value.is_integer()
            else value
        )

    def write(self, value: object) -> str:
        if isinstance(value, list):
            return "; ".join(map(self.write, value))
        return "" if value is None else f"{value:.12g}" if isinstance(value, float) else str(value)


NAME = FieldSpec("name", "Name", "", "Shown on plots and in results.", kind="text")
MODULE = (
    FieldSpec(
        "panel.rated_irradiance",
        "Rated light",
        "W/m²",
        "The light in which the datasheet's figures hold: 1367 for space, or such as 200 lux.",
        "1000",
    ),
    FieldSpec(
        "panel.rated_temperature",
        "Rated temperature",
        "°C",
        "The cell temperature at which the datasheet's figures hold; often 28 for space.",
        "25",
    ),
    FieldSpec(
        "panel.voc", "Voc", "V", "One module's voltage with nothing connected (open circuit)."
    ),
    FieldSpec("panel.isc", "Isc", "A", "Short-circuit current; or type such as 47 µA."),
    FieldSpec("panel.vmp", "Vmp", "V", "Voltage at maximum power."),
    FieldSpec("panel.pmp", "Pmp", "W", "The nominal maximum power."),
    FieldSpec(
        "panel.length",
        "Length",
        "m",
        "The length of your panel. Its voltages are scaled from the measured group's.",
        "the group's",
    ),
    FieldSpec(
        "panel.width",
        "Width",
        "m",
        "The width of your panel. Its currents are scaled from the measured group's.",
        "the group's",
    ),
    FieldSpec("panel.imp", "Imp", "A", "Current at maximum power."),
    FieldSpec(
        "panel.photocurrent",
        "Photocurrent",
        "A",
        "The current that the light makes (Iph); close to Isc.",
    ),
    FieldSpec(
        "panel.saturation_current",
        "Saturation current",
        "A",
        "The diode's saturation current (I0), as in 1.5e-9.",
    ),
    FieldSpec(
        "panel.resistance_series",
        "Series resistance",
        "Ω",
        "One module's series resistance (Rs); it may be 0.",
    ),
    FieldSpec(
        "panel.resistance_shunt",
        "Shunt resistance",
        "Ω",
        "One module's leakage resistance (Rp); type inf for no leakage.",
    ),
    FieldSpec(
        "panel.ideality", "Ideality", "", "The diode's ideality factor, for one cell; about 1 to 2."
    ),
    FieldSpec(
        "panel.cells",
        "Cells",
        "",
        "How many cells are in series in one module.",
        "from Voc",
        "count",
    ),
    FieldSpec(
        "panel.alpha_isc",
        "Isc coefficient",
        "%/K",
        "Change of Isc with heat. You can type its unit too, as in 0.36 mA/K.",
        "typical",
    ),
    FieldSpec(
        "panel.beta_voc",
        "Voc coefficient",
        "%/K",
        "Change of Voc with heat; negative. You can type its unit too, as in -6.2 mV/K.",
        "typical",
    ),
    FieldSpec(
        "panel.gamma_pmp", "Pmp coefficient", "%/K", "Change of Pmp with heat; negative.", "typical"
    ),
    FieldSpec(
        "panel.beta_vmp",
        "Vmp coefficient",
        "%/K",
        "Change of Vmp with heat, as in -6.7 mV/K. Space datasheets give it in place of Pmp's.",
        "optional",
    ),
    FieldSpec(
        "panel.alpha_imp",
        "Imp coefficient",
        "%/K",
        "Change of Imp with heat, as in 0.24 mA/K. Give it with the Vmp coefficient.",
        "optional",
    ),
    FieldSpec(
        "panel.efficiency_200",
        "At 200 W/m²",
        "%",
        "The efficiency at 200 W/m², as a percentage of that in the rated light.",
        "typical",
    ),
)
ARRAY = (
    FieldSpec(
        "array.series",
        "In series",
        "",
        "How many modules are in series in each string.",
        "1",
        "count",
    ),
    FieldSpec(
        "array.parallel", "In parallel", "", "How many strings are in parallel.", "1", "count"
    ),
    FieldSpec(
        "array.bypass_diodes",
        "Bypass diodes",
        "",
        "How many bypass diodes each module has. It matters only in shade.",
        "3",
        "count",
    ),
)
CONDITIONS = (
    FieldSpec(
        "conditions.irradiance",
        "Irradiance",
        "W/m²",
        "The light that this profile starts in.",
        "as rated",
    ),
    FieldSpec(
        "conditions.temperature",
        "Temperature",
        "°C",
        "The cell temperature that this profile starts at.",
        "as rated",
    ),
)
SEGMENT_COUNT = FieldSpec(
    "segments.count",
    "Count",
    "",
    "How many pieces stand in for the curve: a line, and then parabolas.",
    "4",
    "count",
)
BREAKPOINTS = FieldSpec(
    "segments.breakpoints",
    "Breaks",
    "V",
    "The volts at which the pieces meet, in the rated conditions, with semicolons "
    "between.\nOr drag them on the plot.",
    "searched",
    "numbers",
)
