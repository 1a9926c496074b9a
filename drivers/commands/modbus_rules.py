"""What a Modbus definition must keep to, since a wrong register or step is a wrong output."""

from decimal import Decimal

from pvemu.drivers.commands.family import Family, Query
from pvemu.drivers.commands.registers import parse_request
from pvemu.drivers.commands.replies import fill
from pvemu.files.toml_tables import KeyedError

_ONLY_FOR_TEXT = ("wake", "next_error", "select_channel", "watchdog")


def check_modbus(family: Family) -> None:
    if (modbus := family.modbus) is None:
        return
    if family.tentative or family.kind != "supply":
        raise KeyedError(("modbus",), "only for a supply that is not tentative; remove one of them")
    for place, item in ((("modbus", "signature"), modbus.signature), *family.entries()):
        if item and place[-1] in _ONLY_FOR_TEXT:
            raise KeyedError(place, "has no meaning in Modbus; remove it")
        if not isinstance(item, str | Query):
            continue
        line = item.query if isinstance(item, Query) else item
        identifying = place[-1] in ("identify", "signature")
        try:
            request = parse_request(fill(line, 1, Decimal(1)), modbus.writable)
        except ValueError as error:
            raise KeyedError(place, str(error)) from None
        if (request.value is None) != (identifying or isinstance(item, Query)):
            verb = "write" if request.value is None else "read"
            raise KeyedError(place, f"{line!r} does not suit this key; give a {verb}")
        if identifying and {"V", "A"} & set(request.units):
            raise KeyedError(place, "the steps are not known until the model is; remove the units")
        if "{value" in line and request.units == ("1",) and not line.endswith("} 1"):
            raise KeyedError(place, f"{line!r} has no unit; add V, A or the worth of one count")
    for name in modbus.models:
        if not family.recognises(name):
            raise KeyedError(("identity",), f"does not match the model {name!r}; make it do so")
        outputs = family.outputs(name) or []
        if len(outputs) != 1 or not all(
            each.volts and each.amps and each.voltage_step and each.current_step for each in outputs
        ):
            raise KeyedError(
                ("modbus", "models"),
                f"{name} needs one output; give its volts, amps, voltage_step and current_step",
            )
