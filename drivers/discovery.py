"""Learns what a supply can do where its definition does not say. The output is off throughout."""

import math
from collections.abc import Callable
from functools import partial

from pvemu.drivers.dialogue import Dialogue
from pvemu.drivers.family import Output, Query
from pvemu.drivers.replies import parse_number, read_flag, read_number, setting
from pvemu.errors import InputError, InstrumentError

# The optional queries, and the commands that are of no use without each.
_DEPENDENTS = {
    "output_state": (),
    "voltage_setpoint": ("current_setpoint",),
    "max_voltage": ("max_current", "min_current"),
    "max_current": (),
    "min_current": (),
    "ovp_level": ("set_ovp", "ovp_on"),
}


def choose_output(dialogue: Dialogue) -> Output:
    """Settle which channel is meant, before anything is sent to one."""
    family, channel = dialogue.family, dialogue.channel
    outputs = family.outputs(dialogue.contact.identity)
    if not family.tentative:
        dialogue.channel = channel = channel or 1

    def problem(evidence: str) -> InputError:
        return InputError(
            f"{dialogue.link.address} has no channel {channel} that pvemu can use ({evidence}); "
            "give another --channel, or none"
        )

    if outputs is not None:
        if (channel or 1) > len(outputs):
            raise problem(f"it has {len(outputs)}")
        return outputs[(channel or 1) - 1]
    if channel is not None and family.commands.select_channel:
        dialogue.errors()
        dialogue.select_channel()
        if errors := dialogue.errors():
            if channel != 1:
                raise problem(errors[0])
            # A supply with one output need not know the command.
            dialogue.family = family.without({"select_channel"})
    return family.output


def require_dc_supply(dialogue: Dialogue) -> None:
    """An AC source takes VOLT, CURR and OUTP too, but only it has a frequency."""
    if dialogue.knows("FREQ?", lambda reply: (parse_number(reply) or 0) >= 1 or None):
        raise _not_a_supply(dialogue, "has an output frequency, as an AC source does")
    dialogue.errors()
    dialogue.send(dialogue.family.commands.output_off)
    if dialogue.errors():
        # Twice, in case the first error was left by something else.
        dialogue.send(dialogue.family.commands.output_off)
        if errors := dialogue.errors():
            raise _not_a_supply(dialogue, f"refuses to switch an output off ({errors[0]})")


def drop_unknown_commands(dialogue: Dialogue, keys: tuple[str, ...] = tuple(_DEPENDENTS)) -> None:
    """Narrow a tentative definition to the commands that this supply knows."""
    for key in keys:
        query = dict(dialogue.family.queries()).get(key)
        if query is None:
            continue
        parse = read_flag if key == "output_state" else read_number
        if not dialogue.knows(query.query, partial(parse, query)):
            dialogue.family = dialogue.family.without({key, *_DEPENDENTS[key]})
    dialogue.errors()


def drop_unknown_switches(dialogue: Dialogue) -> None:
    for key in ("disarm", "ovp_on"):
        # Arming OVP at whatever level it has does no harm with the output off.
        dialogue.send_all(getattr(dialogue.family.protection, key))
        if dialogue.errors():
            dialogue.family = dialogue.family.without({key})


def ask_ratings(dialogue: Dialogue, output: Output) -> Output:
    """Fill in what the definition leaves open. The voltage must have been set to zero."""
    commands = dialogue.family.commands

    def answer(known: float | None, query: Query | None) -> float | None:
        return known or (max(dialogue.ask_number(query), 0.0) or None if query else None)

    volts = answer(output.volts, commands.max_voltage)
    # Some supplies ignore "MAX" and answer with the present setting, which zero shows up.
    if volts is None or volts <= (output.min_voltage or 0):
        return output
    amps = answer(output.amps, commands.max_current)
    lowest = answer(output.min_current, commands.min_current)
    return output.model_copy(
        update={
            "volts": volts,
            "amps": amps,
            "watts": answer(output.watts, commands.max_power),
            "min_current": lowest if lowest and lowest < 0.01 * (amps or math.inf) else None,
        }
    )


def highest_setting(
    dialogue: Dialogue,
    template: str,
    query: Query | None,
    wanted: float,
    took: Callable[[float, float], bool],
) -> float:
    """Infinity if the supply takes `wanted`, and else its ceiling, found by halving."""

    def taken(value: float) -> float | None:
        recoveries = dialogue.recoveries
        dialogue.send(template, setting(value))
        refused = dialogue.errors()
        answer = dialogue.ask_number(query) if query and not refused else value
        if dialogue.recoveries != recoveries:
            return taken(value)
        return min(answer, value) if not refused and took(value, answer) else None

    if wanted <= 0 or taken(wanted) is not None:
        return math.inf
    low, high, ceiling = 0.0, wanted, 0.0
    for _ in range(16):
        middle = (low + high) / 2
        if (answer := taken(middle)) is None:
            high = middle
        else:
            low, ceiling = middle, answer
    if ceiling <= 0:
        raise InstrumentError(
            f"{dialogue.link.address} takes no value for {template.split()[0]}; check that it "
            "is a SCPI supply and that it is in remote mode"
        )
    # Ratings are round numbers, which halving only creeps up to.
    rounded = float(f"{ceiling:.3g}")
    return rounded if taken(rounded) == rounded else ceiling


def _not_a_supply(dialogue: Dialogue, evidence: str) -> InputError:
    return InputError(
        f"{dialogue.link.address} ({dialogue.contact.identity[:60]}) {evidence}, so it is not "
        "taken for a DC supply; check the address, or write a definition for it"
    )
