"""`pvemu sweep`"""

from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import get_type_hints

import pvemu
from pvemu.cli import flags, options, output
from pvemu.cli.flag_groups import BenchFlags
from pvemu.cli.options import Given, argument, flag, with_flags
from pvemu.errors import InputError, require_positive

_FOR_A_REAL_PANEL = ("load_resource", "bench", "name", "load_driver", "visa_library")
_ONLY_FOR_AN_EMULATOR = [
    name
    for name in ("irradiance", "temperature", "segments", "shade", *get_type_hints(BenchFlags))
    if name not in (*_FOR_A_REAL_PANEL, "no_guard")
]


@with_flags(BenchFlags)
def sweep(
    given: Given,
    profile: str | None = argument(
        "[PROFILE]",
        "The panel to emulate. Without it, a real one is on the load at --load-resource.",
        default=None,
    ),
    points: int = flag("N", "How many voltages to measure at.", default=30, min=5, max=1000),
    dwell: float | None = flag(
        "SECONDS",
        "How long to wait at each point. Without it, as long as the bench needs to settle.",
    ),
    csv: Path | None = flag(
        "FILE", "Save the points. A real panel's go to sweep.csv unless given."
    ),
    plot: Path | None = options.PLOT,
    expect_error: float | None = flag(
        "PERCENT", "Exit with code 4 if any point is further than this from the panel's curve."
    ),
    irradiance: float | None = options.IRRADIANCE,
    temperature: float | None = options.TEMPERATURE,
    segments: str | None = options.SEGMENTS,
    shade: str | None = options.SHADE,
    trace: bool = options.TRACE,
) -> None:
    """Step an electronic load across the emulator to prove the bench, or across a real panel."""
    from pvemu.cli.progress import progress_line
    from pvemu.files.results.plot import picture_format
    from pvemu.files.text import require_writable, unused_name, write_result
    from pvemu.station.plan import make_plan
    from pvemu.trials.plots import sweep_plot
    from pvemu.trials.sweep import sweep_lines

    require_positive("--expect-error", expect_error, or_zero=True)
    if profile is None and (given["resource"] or expect_error is not None):
        raise InputError("give a PROFILE to emulate, or for a real panel only --load-resource")
    bench = flags.read_bench(given) if profile else None
    if bench and not (bench.only.simulated or bench.only.load_resource):
        raise InputError("a sweep needs an electronic load; add --load-resource")
    csv = csv or (None if profile else unused_name(Path("sweep.csv")))
    require_writable(csv, plot)
    if plot:
        picture_format(plot)
    count, name = 0, "Measured panel"

    def on_point(volts: float, amps: float) -> None:
        nonlocal count
        count += 1
        show(f"{volts:.4g} V, {amps:.4g} A", count / points)

    with ExitStack() as cleanup:
        if profile and bench:
            panel = flags.read_profile(profile, segments, shade)
            name, plan = panel.name, make_plan(panel, irradiance, temperature)
            emulator = cleanup.enter_context(flags.open_emulator(bench, plan, trace))
            measure = partial(pvemu.sweep, emulator)
        else:
            flags.note_unheeded(given, _ONLY_FOR_AN_EMULATOR)
            measure = partial(
                pvemu.sweep_panel,
                **{key: given[key] for key in _FOR_A_REAL_PANEL},
                guard=False if given["no_guard"] else None,
                trace=output.note if trace else None,
            )
        with flags.stop_requests() as received, progress_line() as show:
            found = measure(
                points=points, dwell=dwell, on_point=on_point, cancelled=lambda: bool(received)
            )
    output.show(*sweep_lines(found))
    if csv:
        found.save(csv)
    if plot:
        write_result(plot, sweep_plot(found, name, plot))
    output.note_saved(csv, plot)
    if not profile:
        output.note(f"To make a profile of it: pvemu fit {csv} --output panel.toml")
    code, problem, worst = 0, None, 100 * (found.curve_error_max or 0)
    if not found.complete:
        code, problem = 128 + (received or [2])[0], "the sweep was cut short"
    elif expect_error is not None and worst > expect_error:
        code = output.FAILED_CHECK
        problem = f"the curve error of {worst:.3g} % exceeds --expect-error {expect_error:g}"
    keys = ("curve_error", "curve_error_max", "loop_hz", "meter", "complete", "notes")
    result = output.attributes(found, keys)
    result |= {key: getattr(found, key).tolist() for key in ("voltages", "currents", "errors")}
    output.conclude(result, problem, code)
