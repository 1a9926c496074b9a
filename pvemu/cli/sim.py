"""`pvemu sim`"""

import signal
import time
from typing import Annotated

from typer import Argument, Option

from pvemu.cli import options, output


def sim(
    profile: Annotated[
        str | None,
        Argument(
            metavar="[PROFILE]",
            help="Size the generic supply to this panel. Without it: 60 V, 10 A.",
        ),
    ] = None,
    port: Annotated[
        int | None,
        Option(metavar="N", min=0, max=65535, help="0 picks a free one. Without it, the model's."),
    ] = None,
    serial: Annotated[
        bool,
        Option("--serial", help="Serve on a pseudo-terminal, as a serial-only model always does."),
    ] = False,
    host: Annotated[str, Option(metavar="ADDRESS", help="Where to listen.")] = "127.0.0.1",
    instrument: Annotated[
        str, Option(metavar="NAME", help="What to play; see `pvemu drivers`.")
    ] = "generic",
    load: Annotated[str, Option(metavar="KIND:VALUE", help=f"{options.LOAD_FORMS}.")] = "open",
    plant: options.PlantSettings = None,
    as_json: options.AsJson = False,
) -> None:
    """Serve a simulated supply to any VISA client, until Ctrl-C."""
    from pvemu.assembly.instruments import simulator_server
    from pvemu.control.exits import TERMINATION_SIGNALS, handling

    received: list[int] = []
    with (
        simulator_server(
            host=host,
            port=port,
            serial=serial,
            instrument=instrument,
            load=load,
            profile=options.read_profile(profile, None) if profile else None,
            plant=options.parse_plant(plant),
        ) as server,
        handling((signal.SIGINT, *TERMINATION_SIGNALS), received.append),
    ):
        played = server.instrument
        rated = f"{played.plant.max_voltage:g} V, {played.plant.max_current:g} A supply"
        name = rated if instrument == "generic" else instrument
        output.show(
            [
                *(f"Simulated {name}, load {load}, at {address}" for address in server.resources),
                "Press Ctrl-C to stop.",
            ],
            as_json,
        )
        if as_json:
            output.show_json({"resource": server.resource, "resources": server.resources})
        with output.notes_from_the_loop(lossless=False) as later:
            while not received:
                time.sleep(0.05)
                while played.complaints:
                    later.note(f"refused {played.complaints.popleft()[:200]}")
