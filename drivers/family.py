"""An instrument family's definition: its commands, as data."""

from importlib import resources

from pvemu.errors import InputError, suggest
from pvemu.files.tables import Table, parse_toml


class Commands(Table):
    set_voltage: str
    set_current: str
    output_on: str
    output_off: str
    measure_voltage: str
    measure_current: str
    next_error: str
    select_channel: str
    output_state: str
    voltage_setpoint: str
    current_setpoint: str
    max_voltage: str
    max_current: str
    min_current: str


class Family(Table):
    format: int
    name: str
    commands: Commands


def family_names() -> list[str]:
    folder = resources.files("pvemu.drivers") / "families"
    return sorted(file.name.removesuffix(".toml") for file in folder.iterdir())


def load_family(name: str) -> Family:
    if name not in family_names():
        raise InputError(f"no driver is called {name!r}; {suggest(name, family_names())}")
    file = resources.files("pvemu.drivers") / "families" / f"{name}.toml"
    return Family.check(parse_toml(file.read_text(encoding="utf-8"), str(file)))
