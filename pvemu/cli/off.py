"""`pvemu off`"""

from typing import Annotated

from typer import Option

from pvemu.cli import options, output


def off(
    resource: Annotated[str, Option(metavar="VISA", help="The instrument's address.")],
    driver: options.Driver = None,
    channel: Annotated[
        int | None, Option(metavar="N", help="Only this output. Without it, all of them.")
    ] = None,
    visa_library: options.VisaLibrary = None,
    as_json: options.AsJson = False,
) -> None:
    """Make a bench safe: switch off, confirm it, and give the front panel back."""
    from pvemu.assembly.instruments import switch_off

    channels = switch_off(resource, driver=driver, channel=channel, visa_library=visa_library)
    which = f"Outputs {', '.join(map(str, channels))}" if channels[1:] else f"Output {channels[0]}"
    output.show([f"{which} of {resource}: confirmed off."], as_json)
    if as_json:
        output.show_json({"resource": resource, "channels": channels, "off": True})
