"""Makes a bench safe by hand, whatever left it on."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

from pvemu.bench.bench import naming
from pvemu.bench.bench_file import BenchLike, bench_from
from pvemu.bench.output_setup import OutputSetup
from pvemu.control.clock import RealClock
from pvemu.drivers.commands.connection import Connection
from pvemu.drivers.commands.identification import identify
from pvemu.drivers.safety.all_off import switch_outputs_off
from pvemu.drivers.safety.lock import borrowed_link
from pvemu.drivers.safety.shutdown import ALARM
from pvemu.errors import InputError, InstrumentError, OutputStateError, PvemuError
from pvemu.identity import WrongInstrumentError, same_unit


class Outcome(NamedTuple):
    """What became of one of a bench's outputs."""

    setup: OutputSetup
    channels: list[int]  # those that are confirmed off
    problem: PvemuError | None = None


def switch_off(
    resource: str | None = None,
    *,
    bench: BenchLike | None = None,
    name: str | None = None,
    driver: str | None = None,
    channel: int | None = None,
    visa_library: str | None = None,
    on_notice: Callable[[str], None] | None = None,
) -> list[int]:
    """Switch one channel off, or else all, and return their numbers once that is confirmed.

    With a bench of several outputs it does so for each, or for the one with that `name`.
    """
    whole = bench_from(
        bench,
        name=name,
        resource=resource,
        driver=driver,
        channel=channel,
        visa_library=visa_library,
    )
    outcomes = switch_each_off(whole.chosen, on_notice or (lambda _: None))
    require_all_off(outcomes)
    return [number for outcome in outcomes for number in outcome.channels]


def switch_off_afresh(setup: OutputSetup) -> None:
    """One output and its electronic load, over links of their own. Raises OutputStateError."""
    if setup.resource:
        _switch_off(setup.changed(channel=setup.supply_channel), lambda _: None)
    if setup.load_resource:
        load = {"resource": setup.load_resource, "driver": setup.load_driver, "channel": None}
        _switch_off(setup.changed(**load, identity=None), lambda _: None)


def switch_each_off(setups: Sequence[OutputSetup], notify: Callable[[str], None]) -> list[Outcome]:
    """Supplies all at once, so that one that is dead holds up no other; their channels in turn."""
    real = [setup for setup in setups if not setup.simulated]
    if not real:
        raise InputError("there is no supply to switch off; give --resource, or a --bench with one")

    def attempt(setup: OutputSetup) -> Outcome:
        try:
            return Outcome(setup, _switch_off(setup, notify))
        except PvemuError as problem:
            return Outcome(setup, [], problem)

    def on_supply(resource: str | None) -> list[Outcome]:
        return [attempt(setup) for setup in real if setup.resource == resource]

    first, *others = dict.fromkeys(setup.resource for setup in real)
    with ThreadPoolExecutor(len(real)) as pool:
        elsewhere = pool.map(on_supply, others)
        outcomes = [*on_supply(first), *(each for found in elsewhere for each in found)]
    strangers = {
        each.setup.resource: each.problem.__cause__.found
        for each in outcomes
        if each.problem and isinstance(each.problem.__cause__, WrongInstrumentError)
    }

    def where_it_is(outcome: Outcome) -> Outcome:
        """Two of the bench's supplies may have swapped addresses."""
        setup = outcome.setup
        for resource, found in strangers.items() if outcome.problem else ():
            if setup.identity and same_unit(setup.identity, found):
                notify(f"{setup.identity} is now at {resource}, and not at {setup.resource}")
                return attempt(setup.changed(resource=resource))
        return outcome

    return [where_it_is(each) for each in sorted(outcomes, key=lambda one: real.index(one.setup))]


def require_all_off(outcomes: Sequence[Outcome]) -> None:
    if failed := {each.setup.name: each.problem for each in outcomes if each.problem}:
        with naming(*(failed if outcomes[1:] else ())):
            raise max(failed.values(), key=lambda problem: isinstance(problem, OutputStateError))


def _switch_off(chosen: OutputSetup, notify: Callable[[str], None]) -> list[int]:
    assert chosen.resource is not None
    try:
        with borrowed_link(chosen.resource, chosen.visa_library) as link:
            clock = RealClock()
            identified = identify(
                link, clock, chosen.driver, lambda _: None, None, [chosen.identity]
            )
            connection = Connection(link, clock, identified, chosen.channel, notify)
            return switch_outputs_off(connection, chosen.limits)
    except WrongInstrumentError as error:
        # Its "off" would cut another device's power, and say nothing of ours.
        raise OutputStateError(
            ALARM + error.cause,
            "switch your supply off at its front panel, or leave out --bench to switch off "
            "whatever is at a --resource",
        ) from error
    except OutputStateError:
        raise
    except InstrumentError as error:
        raise OutputStateError(ALARM + error.cause, error.remedy) from None
