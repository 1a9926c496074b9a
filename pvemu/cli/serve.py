"""`pvemu serve`"""

from pathlib import Path

import pvemu
from pvemu.cli import flags, options, output
from pvemu.cli.flag_groups import BenchFlags
from pvemu.cli.options import Given, argument, flag, with_flags
from pvemu.errors import InputError, PvemuError

_STATUS_LINE_SECONDS = 10
_UNLIMITED = "warning: a client may ask for all that the supply can give; set --max-voltage"


@with_flags(BenchFlags)
def serve(
    given: Given,
    profiles: list[str] | None = argument(
        "[PROFILE]...",
        "The panel until a client sends a curve: one for all outputs, or one for each. "
        "Without it, the output gives 0 V, and nothing is wired to the simulator.",
        default=None,
    ),
    dialect: str = flag(
        "keysight|terrasas", "Which maker's solar array simulator to answer as.", default="keysight"
    ),
    port: int | None = flag(
        "N", "The TCP port: 5025 unless given, or 4944 for terrasas. 0 picks a free one."
    ),
    host: str = flag(
        "ADDRESS",
        "This computer's address, to accept other computers too. It needs --allow.",
        default="127.0.0.1",
    ),
    allow: list[str] | None = flag(
        "ADDRESS,...", "The only computers, or networks, that may connect."
    ),
    folder: Path | None = flag(
        "PATH", "A folder of profiles and scenarios that terrasas clients may ask for by name."
    ),
    silence_timeout: float | None = flag("SECONDS", "Switch off if no command comes for so long."),
    identity: str | None = flag("TEXT", "The reply to *IDN?, for a script that checks it."),
    serial: str | None = flag(
        "PORT|new",
        "Also answer as a Prologix GPIB adapter on this serial port, or on a new virtual "
        "one (not on Windows).",
    ),
    load: list[str] | None = options.LOADS,
    trace: bool = options.TRACE,
) -> None:
    """Answer test scripts as a solar array simulator does, until Ctrl-C.

    The output stays off until a client switches it on.
    """
    from pvemu.bench.bench import one_each
    from pvemu.cli import status
    from pvemu.remote.curves import NO_CURVE
    from pvemu.remote.settings import SETTINGS, ServerSettings
    from pvemu.remote.simulator import with_room_for_any_curve
    from pvemu.station.emulator import OutputEmulator
    from pvemu.station.plan import make_plan

    asked = {name: given[name] for name in SETTINGS}
    listening_on = str(ServerSettings(**asked).host)
    # --identity is what clients hear. A bench's key of that name is what its supply must say.
    bench = flags.read_bench(given | {"identity": None}, len(profiles or ()) or 1)
    if bench.fast:
        raise InputError("clients work in real time; leave out --fast, and fast in the bench file")
    names = one_each("PROFILE", profiles or None, len(bench.chosen))
    plans = [make_plan(flags.read_profile(name)) if name else NO_CURVE for name in names]
    setups = []
    for setup, plan in zip(bench.chosen, plans, strict=True):
        unwired = not profiles and setup.simulated and setup.load is None
        wired = setup.changed(load="open") if unwired else setup
        setups.append(with_room_for_any_curve(wired, plan.profile))
    with (
        flags.open_station(bench.running(setups), plans, trace) as station,
        output.notes_from_the_loop(lossless=False) as notes,
        flags.stop_requests() as received,
        pvemu.Server(
            [OutputEmulator(station, each) for each in station.outputs],
            on_notice=notes.note,
            trace=notes.note if trace else None,
            **asked,
        ) as server,
    ):
        opening = [
            [*status.opening_lines(one, has_panel=bool(profiles))] for one in station.outputs
        ]
        for lines, setup in zip(opening, setups, strict=True):
            if not setup.simulated and setup.max_voltage is None:
                lines.append(_UNLIMITED)
        status.note_opening(station, opening, "Output {name}, which clients call (@{number})")
        resource = f"TCPIP::{listening_on}::{server.port}::SOCKET"
        lines = [f"Answering as {dialect} at {resource}"]
        lines += [f"Answering as a Prologix adapter on {server.serial}"] if serial else []
        output.show(*lines, "Press Ctrl-C to stop.")
        output.show_json(
            resource=resource,
            host=listening_on,
            port=server.port,
            serial=server.serial,
            dialect=dialect,
            simulated=all(setup.simulated for setup in setups),
            **({"outputs": [each.name for each in station.outputs]} if station.named else {}),
        )
        live = None if trace else _STATUS_LINE_SECONDS
        status.follow(station, server.wait, lambda: not received, live)
    output.note("Outputs off." if station.named else "Output off.")
    if fault := server.fault:
        code = output.exit_code(fault) if isinstance(fault, PvemuError) else output.INSTRUMENT_FAULT
        output.conclude({}, str(fault), code)
