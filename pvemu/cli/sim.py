"""`pvemu sim`"""

import signal
from typing import Annotated

from typer import Argument, Option

from pvemu.cli import options, output


def sim(
    profile: Annotated[
        str | None,
        Argument(
            metavar="[PROFILE]", help="Size the supply to this panel. Without it: 60 V, 10 A."
        ),
    ] = None,
    port: Annotated[int, Option(metavar="N", min=0, max=65535, help="0 picks a free port.")] = 5025,
    host: Annotated[str, Option(metavar="ADDRESS", help="Where to listen.")] = "127.0.0.1",
    instrument: Annotated[str, Option(metavar="NAME", help="The supply to play.")] = "generic",
    load: Annotated[str, Option(metavar="KIND:VALUE", help=f"{options.LOAD_FORMS}.")] = "open",
    plant: options.PlantSettings = None,
    as_json: options.AsJson = False,
) -> None:
    """Serve a simulated supply to any VISA client, until Ctrl-C."""
    from pvemu.assembly import simulator_server
    from pvemu.control.exits import TERMINATION_SIGNALS, handling

    received: list[int] = []
    with (
        simulator_server(
            host=host,
            port=port,
            instrument=instrument,
            load=load,
            profile=profile,
            plant=options.parse_plant(plant),
        ) as server,
        handling((signal.SIGINT, *TERMINATION_SIGNALS), received.append),
    ):
        rated = server.supply.plant
        output.show(
            [
                f"Simulated {rated.max_voltage:g} V, {rated.max_current:g} A supply, load {load}, "
                f"at {server.resource}",
                "Press Ctrl-C to stop.",
            ],
            as_json,
        )
        if as_json:
            output.show_json({"resource": server.resource})
        while not received:
            server.serve_briefly()
