"""How a flag is declared, and the single flags that several commands share."""

import inspect
from collections.abc import Callable
from functools import wraps
from typing import Any, get_type_hints

import typer

from pvemu.errors import InputError

Command = Callable[..., None]
Given = dict[str, Any]  # every flag of a command line, by its parameter's name
REQUIRED = ...


def argument(metavar: str, help: str, default: object = REQUIRED) -> Any:
    return typer.Argument(default, metavar=metavar, help=help)


def flag(metavar: str, help: str, *names: str, default: object = None, **checks: Any) -> Any:
    """With no `names`, it is named after its parameter."""
    return typer.Option(default, *names, metavar=metavar, help=help, **checks)


def switch(name: str, help: str, *other_names: str) -> Any:
    return typer.Option(False, name, *other_names, help=help)


class _JsonFlag:
    as_json: bool = switch("--json", "Print the result as one JSON object.")


def with_flags(*groups: type) -> Callable[[Command], Command]:
    """Gives a command --json, and the flags of these classes from `flag_groups`.

    It finds those, and its own as well, in a parameter `given`, if it has one.
    """
    shared = [
        inspect.Parameter(
            name, inspect.Parameter.KEYWORD_ONLY, default=getattr(group, name), annotation=kind
        )
        for group in (_JsonFlag, *groups)
        for name, kind in get_type_hints(group).items()
    ]

    def extend(command: Command) -> Command:
        own = inspect.signature(command).parameters

        @wraps(command)
        def extended(**values: Any) -> None:
            command(**{name: values if name == "given" else values[name] for name in own})

        declared = [parameter for parameter in own.values() if parameter.name != "given"]
        vars(extended)["__signature__"] = inspect.Signature([*declared, *shared])
        return extended

    return extend


def irradiance_of(text: str) -> float:
    from pvemu.models.conditions import read_irradiance

    try:
        return read_irradiance(text)
    except InputError:
        raise typer.BadParameter(f"{text[:40]!r} is no light; write it as 800 or 200lux") from None


PROFILE_FORMS = (
    "The panel: a TOML profile, a PVsyst PAN file, or one of demo, 12v-100w, "
    "topcon-580w, cubesat, indoor, stp175s, cai-34kw and tymchuk-group."
)
LOAD_FORMS = (
    "resistor:OHMS, battery:VOLTS[,OHMS], cc:AMPS, cp:WATTS, inverter:WATTS, open, short, "
    "a tracker: mppt:inc, mppt:po, mppt:scan, mppt:FILE.py:CLASS, "
    "or a charger: charger:po, sweep, sample, fixed, current, pwm, FILE.py:CLASS or FILE.c"
)
SCENARIO_FORMS = (
    "A CSV or weather file; passing-cloud or sunrise; or steps, ramp, clouds, day, orbit or "
    "shadow, as in clouds:seed=3 or day:lat=48,date=2026-06-21."
)

PROFILE = argument("PROFILE", PROFILE_FORMS)
IRRADIANCE = flag(
    "W/M2",
    "The light on the panel, in W/m² (full sun is 1000) or as in 200lux. Without "
    "it, the profile's.",
    parser=irradiance_of,
)
TEMPERATURE = flag("CELSIUS", "The cells' temperature. Without it, the profile's.")
SEGMENTS = flag(
    "N|V,V,...",
    "Approximate the curve by N simple pieces, as firmware would, or by pieces "
    "that meet at these volts. 0 uses the exact curve.",
)
SHADE = flag(
    "ROW/ROW/...",
    "Shade part of the panel. 1,1,0.3/1,1,1 is two modules of three bypass diodes each, with "
    "30 % of the light on the cells of one diode. none removes the profile's shade.",
)
LOADS = flag(
    "KIND:VALUE",
    f"The device to simulate, or for an electronic load to imitate: {LOAD_FORMS}. "
    "Without it, the simulator has a resistor that draws the panel's maximum.",
)
PLANT = flag(
    "KEY=VALUE",
    "Change the simulated supply, in SI units, as in latency=0.01; may be repeated. Keys include "
    "max_voltage, max_current, capacitance, latency, setpoint_delay, meter_period and "
    "current_offset.",
)
COVERED_PANEL = flag(
    "PROFILE,...",
    "The covered panel to simulate across the supply: a profile or diodes:COUNT, and then "
    "any of warmer=KELVINS and light=W/m² (that leaks in).",
)
LOAD_INSTRUMENT = flag("NAME", "Simulate this model of electronic load, from `pvemu drivers`.")
PROFILE_OUTPUT = flag("PROFILE", "Save the profile here.", "--output", "-o")
PLOT = flag("PNG", "Save a plot: PNG, SVG or PDF.")
TRACE = switch("--trace", "Print every command sent to the instrument, and every reply.")
