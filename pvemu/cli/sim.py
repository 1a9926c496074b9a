"""`pvemu sim`"""

import time
from contextlib import ExitStack

from pvemu.cli import flags, options, output
from pvemu.cli.options import argument, flag, switch, with_flags
from pvemu.errors import InputError


@with_flags()
def sim(
    profile: str | None = argument(
        "[PROFILE]", "Size the generic supply to this panel. Without it: 60 V, 10 A.", default=None
    ),
    port: int | None = flag(
        "N", "The TCP port. Without it, the real model's; 0 picks a free one.", min=0, max=65535
    ),
    serial: bool = switch(
        "--serial",
        "Serve on a virtual serial port (not on Windows). A serial-only model always does.",
    ),
    host: str = flag("ADDRESS", "The address of this computer to listen on.", default="127.0.0.1"),
    instrument: str = flag(
        "NAME", "The model of supply to play, from `pvemu drivers`.", default="generic"
    ),
    load: str = flag("KIND:VALUE", f"What is wired to it: {options.LOAD_FORMS}.", default="open"),
    plant: list[str] | None = options.PLANT,
    covered_panel: str | None = options.COVERED_PANEL,
    load_instrument: str | None = options.LOAD_INSTRUMENT,
    load_port: int | None = flag(
        "N", "The electronic load's TCP port. Without it, a free one.", min=0, max=65535
    ),
) -> None:
    """Serve a simulated supply, and perhaps an electronic load, to any VISA client until Ctrl-C."""
    from pvemu.devices.covered_panel import parse_covered_panel
    from pvemu.station.simulators import load_server, simulator_server

    if load_instrument and load != "open":
        raise InputError("the electronic load takes the place of --load; leave one of them out")
    with ExitStack() as cleanup:
        server = cleanup.enter_context(
            simulator_server(
                host=host,
                port=port,
                serial=serial,
                instrument=instrument,
                load=load,
                profile=flags.read_profile(profile) if profile else None,
                plant=flags.parse_plant(plant),
            )
        )
        if covered_panel:
            server.instrument.cover(parse_covered_panel(covered_panel))
        plate, servers = server.instrument.plant, [server]
        rated = f"{plate.max_voltage:g} V, {plate.max_current:g} A supply"
        name = f"{rated if instrument == 'generic' else instrument}, load {load_instrument or load}"
        name += f", covered panel {covered_panel}" if covered_panel else ""
        lines = [f"Simulated {name}, at {address}" for address in server.resources]
        found = {"resource": server.resource, "resources": server.resources}
        if load_instrument:
            second = cleanup.enter_context(load_server(server, load_instrument, 1, host, load_port))
            servers.append(second)
            lines += [f"Simulated {load_instrument} at {address}" for address in second.resources]
            found["load_resource"] = second.resource
        received = cleanup.enter_context(flags.stop_requests())
        output.show(*lines, "Press Ctrl-C to stop.")
        output.show_json(**found)
        later = cleanup.enter_context(output.notes_from_the_loop(lossless=False))
        while not received:
            time.sleep(0.05)
            for complaints in (each.instrument.complaints for each in servers):
                while complaints:
                    later.note(f"refused {complaints.popleft()[:200]}")
