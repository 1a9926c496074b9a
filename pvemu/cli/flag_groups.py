"""Flags that several commands share, declared once. A command finds them in its `given`."""

from pathlib import Path

from pvemu.cli import options
from pvemu.cli.options import flag, switch

_ROWS = flag("FIRST-LAST", "Read only these lines of the file, as in 5-120 or 5-.")
_DECIMAL = flag("comma|point", "The file's decimal mark, if pvemu cannot tell.")


class AddressFlags:
    """These, and those that extend them, are named after the keys of a bench file."""

    bench: Path | None = flag(
        "FILE",
        "A file with your supply's address and your device's limits, as `pvemu probe "
        "--save-bench` writes. Flags override it, but cannot raise its limits.",
    )
    name: str | None = flag(
        "NAME,...", "Use only these outputs of the bench file, by name or number."
    )
    resource: str | None = flag(
        "ADDRESS",
        "The real supply's address, such as 192.0.2.20, 192.0.2.20:5555, COM3, "
        "/dev/ttyUSB0, gpib5@COM3 for a Prologix adapter, or a VISA address.",
    )
    driver: str | None = flag(
        "NAME",
        "Use this command set from `pvemu drivers`. Without it, pvemu asks the supply "
        "for its model.",
    )
    channel: str | None = flag(
        "N,...", "Which of the supply's outputs to use; `run` and `serve` take several, as in 1,2."
    )
    visa_library: str | None = flag(
        "LIBRARY",
        "Connect through a vendor's VISA library, not the built-in one: @ivi or its path.",
    )


class SupplyFlags(AddressFlags):
    others_free: bool = switch(
        "--others-free",
        "Confirm that nothing is wired to the supply's other outputs. Needed where "
        "one switch works them all.",
    )
    no_guard: bool = switch(
        "--no-guard",
        "Do not start the second process that switches the output off if pvemu hangs "
        "or is killed. For use under a debugger.",
    )
    instrument: str | None = flag(
        "NAME",
        "Simulate this model of supply, from `pvemu drivers`. In a run or a test, "
        "ideal is the panel itself, with no supply to slow it.",
    )


class WiringFlags(SupplyFlags):
    """A list has one value for every output, or else one for each."""

    max_voltage: list[float] | None = flag(
        "VOLTS",
        "The highest voltage that your device survives. A panel that could pass it is refused.",
    )
    max_current: list[float] | None = flag(
        "AMPS",
        "The highest current that your device survives. A panel that could pass it is refused.",
    )
    series_resistance: list[float] | None = flag(
        "OHMS",
        "The resistance that you have wired between the supply and the device, leads "
        "included. pvemu allows for its drop.",
    )
    series_diode: list[float] | None = flag(
        "VOLTS", "The forward drop of a diode that you have wired in series. pvemu allows for it."
    )
    plant: list[str] | None = options.PLANT
    covered_panel: str | None = options.COVERED_PANEL
    fast: bool = switch(
        "--fast", "Simulate as fast as the PC can, with the same result every time."
    )


class BenchFlags(WiringFlags):
    scale_to_fit: bool = switch(
        "--scale-to-fit",
        "Scale down a panel that is too big for the supply or your limits, rather than refuse it.",
    )
    controller: str | None = flag(
        "NAME",
        "How the supply is steered. auto, the default, suits any load. corner holds "
        "both settings at the panel's maximum, for a fast charger. dark-panel lets a covered "
        "panel make the curve; see `pvemu dark-panel`. onboard uses the supply's own solar array "
        "mode. pi is a plain loop, for comparison.",
    )
    load_resource: str | None = flag(
        "ADDRESS", "The address of a real electronic load, written as for --resource."
    )
    load_driver: str | None = flag(
        "NAME",
        "The electronic load's command set, from `pvemu drivers`. Without it, pvemu "
        "asks the load for its model.",
    )
    load_instrument: str | None = options.LOAD_INSTRUMENT
    readback: str | None = flag(
        "supply|load",
        "Take the readings from the supply's meter (the default) or the electronic load's.",
    )


class ScenarioFileFlags:
    start: str | None = flag(
        "TIME", "Skip the scenario up to this time: 600 (seconds), 09:30 or 2026-06-21T09:30."
    )
    end: str | None = flag("TIME", "End the scenario at this time, written as for --start.")
    columns: str | None = flag(
        "ROLE=COLUMN[:UNIT],...",
        "Say which column of the scenario's file is which, by name or number, with "
        "any unit: irradiance=3+4:kW/m2,air=5:F,time=1:%d%m%y. The roles are time, "
        "irradiance, cell and air (temperatures), and wind.",
    )
    rows: str | None = _ROWS
    decimal: str | None = _DECIMAL
    date_order: str | None = flag(
        "dmy|mdy", "Whether the file's dates put the day or the month first, if pvemu cannot tell."
    )


class SweepFileFlags:
    """These are named after the keywords of `pvemu.fit`."""

    model: str | None = flag(
        "NAME",
        "single-diode fits a smooth curve; measured replays your points as they are; "
        "regression takes results at several lights and temperatures.",
    )
    curve: str | None = flag("N|NAME", "Which curve to use, in a file that holds several.")
    columns: str | None = flag(
        "V,I",
        "The voltage and current columns, by number or heading, with any unit: 2,3:mA. "
        "Or each by its role: current=3:mA, or in a matrix isc=4.",
    )
    rows: str | None = _ROWS
    decimal: str | None = _DECIMAL
    area: float | None = flag("CM2", "The cell's area, if the file gives current per area.")
    temperature: float | None = flag("CELSIUS", "The cells' temperature; 25 unless given.")
    cells: int | None = flag("N", "How many cells are in series. Without it, pvemu judges by Voc.")
    force: bool = switch("--force", "Fit the points even if they do not look like a panel's curve.")
