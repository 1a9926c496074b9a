"""`pvemu off`"""

from pvemu.cli import flags, output
from pvemu.cli.flag_groups import AddressFlags
from pvemu.cli.options import Given, with_flags
from pvemu.errors import PvemuError


@with_flags(AddressFlags)
def off(given: Given) -> None:
    """Switch off every output, or only --channel, confirm it, and give the front panel back."""
    from pvemu.station.switching_off import require_all_off, switch_each_off

    notices = list[str]()
    outcomes = switch_each_off(flags.read_bench(given).chosen, notices.append)
    lines, results = [], []
    for setup, channels, problem in outcomes:
        results.append({"resource": setup.resource, "channels": channels, "off": not problem})
        which = f"Output{'s' * (len(channels) > 1)} {', '.join(map(str, channels))}"
        if outcomes[1:]:
            results[-1]["name"] = setup.name
        if not problem:
            name = f" ({setup.name})" if outcomes[1:] else ""
            lines.append(f"{which} of {setup.resource}{name}: confirmed off.")
        elif outcomes[1:]:
            lines.append(f"NOT confirmed off ({setup.name}): {problem}")
    output.show(*lines, *(f"Note: {notice}" for notice in notices))
    result = {"outputs": results} if outcomes[1:] else results[0]
    try:
        require_all_off(outcomes)
    except PvemuError as problem:
        known = {**result, "off": False, "notices": notices} if outcomes[1:] else {}
        output.conclude(known, str(problem), output.exit_code(problem))
    output.show_json(**result | {"off": True, "notices": notices})
