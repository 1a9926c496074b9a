"""What `--load` describes, whether it is then simulated or played by an electronic load."""

import inspect
import math
import runpy
from typing import NamedTuple

from pvemu.control.trackers import BUILT_IN, Tracker
from pvemu.errors import InputError, suggest
from pvemu.units import parse_decimal

_FORMS = {
    "resistor": ("resistor:OHMS", (1,)),
    "battery": ("battery:VOLTS[,OHMS]", (1, 2)),
    "cc": ("cc:AMPS", (1,)),
    "cp": ("cp:WATTS", (1,)),
    "open": ("open", (0,)),
    "short": ("short", (0,)),
    "mppt": ("mppt:inc", ()),
}


class Passive(NamedTuple):
    kind: str
    values: tuple[float, ...] = ()


Device = Passive | Tracker


def parse_device(load: str | Tracker) -> Device:
    if isinstance(load, Tracker):
        return load
    if not isinstance(load, str):
        raise InputError(f"{load!r} is not a load; give text, or an instance of a Tracker")
    kind, _, rest = (part.strip() for part in load.partition(":"))
    if (kind := kind.lower()) not in _FORMS:
        raise InputError(f"{load!r} is not a load; {suggest(kind, _FORMS)}")
    if kind == "mppt":
        return _tracker(rest)
    try:
        values = tuple(float(value) for value in rest.split(",")) if rest else ()
    except ValueError:
        values = (math.nan,)
    form, counts = _FORMS[kind]
    if len(values) in counts and all(0 <= value <= 1e12 for value in values):
        return Passive(kind, values)
    numbers = ", with finite numbers of zero or more" if ":" in form else " alone"
    raise InputError(f"the load {load!r} cannot be used; write {form}{numbers}")


def _tracker(text: str) -> Tracker:
    """NAME or FILE.py:CLASS, and then any KEY=NUMBER for it."""
    name, *settings = (part.strip() for part in text.split(","))
    file, _, class_name = name.rpartition(":")
    if not file and name.lower() not in BUILT_IN:
        raise InputError(
            f"no tracker is called {name!r}; {suggest(name, BUILT_IN)}, or FILE.py:CLASS"
        )
    kind = _users_class(file, class_name) if file else BUILT_IN[name.lower()]
    keys, options = list(inspect.signature(kind).parameters), {}
    for setting in settings:
        key, _, value = (part.strip() for part in setting.partition("="))
        if key not in (*keys, "period") or (number := parse_decimal(value)) is None:
            wanted = ", ".join(dict.fromkeys((*keys, "period")))
            raise InputError(f"the tracker cannot take {setting!r}; write KEY=NUMBER with {wanted}")
        options[key] = number
    period = options.pop("period", None) if "period" not in keys else None
    try:
        tracker = kind(**options)
    except InputError:
        raise
    except Exception as error:
        raise InputError(f"{name} cannot be made ({error}); correct it") from error
    tracker.period = tracker.period if period is None else period
    return tracker


def _users_class(file: str, name: str) -> type[Tracker]:
    try:
        found = runpy.run_path(file).get(name)
    except Exception as error:
        raise InputError(
            f"{file} cannot be run ({type(error).__name__}: {error}); correct it"
        ) from error
    if not (isinstance(found, type) and issubclass(found, Tracker)):
        raise InputError(
            f"{file} has no tracker called {name}; derive that class from pvemu.Tracker"
        )
    return found
