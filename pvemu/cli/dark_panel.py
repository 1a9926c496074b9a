"""`pvemu dark-panel`"""

from pathlib import Path

from pvemu.cli import flags, options, output
from pvemu.cli.flag_groups import WiringFlags
from pvemu.cli.options import Given, flag, with_flags


@with_flags(WiringFlags)
def dark_panel(
    given: Given,
    isc: float = flag(
        "AMPS",
        "The short-circuit current on the panel's label: full sun.",
        default=options.REQUIRED,
    ),
    path: Path = flag(
        "PROFILE", "Where to save the profile.", "--output", "-o", default=options.REQUIRED
    ),
    trace: bool = options.TRACE,
) -> None:
    """Trace a covered panel that is wired across the supply, with your device disconnected.

    Then run the profile with --controller dark-panel: the supply is the sunlight, and the panel
    makes the curve, as fast as any tracker can move.
    """
    from pvemu.bench.output_setup import DARK_PANEL
    from pvemu.cli.progress import progress_line
    from pvemu.files.profiles.profile import rated_curve
    from pvemu.files.text import refuse_to_overwrite, require_writable
    from pvemu.station.dark_panel.tracing import progress_at
    from pvemu.trials.dark_trace import describe, trace_dark_panel

    bench = flags.read_bench(given | {"controller": DARK_PANEL})
    refuse_to_overwrite([given["bench"]] if given["bench"] else [], path)
    require_writable(path, profile=True)
    with (
        output.notes_from_the_loop(lossless=bench.fast) as later,
        flags.stop_requests() as received,
        progress_line() as show,
    ):
        steps = [("Starting", 0.0)]

        def cancelled() -> bool:
            show(*steps[-1])
            return bool(received)

        found = trace_dark_panel(
            isc,
            bench=bench,
            on_point=lambda volts, amps: steps.append(progress_at(volts, amps, isc)),
            on_notice=later.warn,
            trace=later.note if trace else None,
            cancelled=cancelled,
        )
    found.profile.save(path)
    output.show(*describe(found))
    output.note_saved(path)
    output.note(
        f"Connect your device. Then, with the same flags for the bench: pvemu run {path} "
        "--controller dark-panel"
    )
    figures = output.attributes(rated_curve(found.profile), output.KEY_POINTS)
    output.show_json(profile=str(path), **figures, drift=found.drift, warming=found.warming)
