"""`pvemu drivers`"""

from pvemu.cli import output
from pvemu.cli.options import with_flags


@with_flags()
def drivers() -> None:
    """List the drivers and the simulated instruments, and check your own definitions."""
    from pvemu.station.catalogue import list_drivers
    from pvemu.station.simulators import SIMULATED_INSTRUMENTS, SIMULATED_LOADS

    names, folder = list_drivers()
    output.show(
        "Drivers, for --driver and --load-driver:",
        *(f"  {name:20}{title}" for name, title in names.items()),
        "",
        "Simulated instruments, for --instrument:",
        *(f"  {name}" for name in SIMULATED_INSTRUMENTS),
        "",
        "Simulated electronic loads, for --load-instrument:",
        *(f"  {name}" for name in SIMULATED_LOADS),
        "",
        f"Your own definitions go in {folder}",
    )
    output.show_json(
        drivers=names,
        simulated=SIMULATED_INSTRUMENTS,
        simulated_loads=SIMULATED_LOADS,
        folder=str(folder),
    )
