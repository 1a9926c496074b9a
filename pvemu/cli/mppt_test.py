"""`pvemu mppt-test`"""

import re
from pathlib import Path

import pvemu
from pvemu.cli import flags, options, output
from pvemu.cli.flag_groups import BenchFlags
from pvemu.cli.options import Given, flag, switch, with_flags
from pvemu.errors import InputError, require_positive


@with_flags(BenchFlags)
def mppt_test(
    given: Given,
    profile: str = options.PROFILE,
    test: list[str] | None = flag(
        "NAME",
        "Which test: static (steady light), dynamic (ramps; or only dynamic-low or "
        "dynamic-high), startup, shade or temperature. May be repeated. Without it, all.",
    ),
    quick: bool = switch(
        "--quick", "Run shortened tests: about 18 minutes for all, in place of 10 hours."
    ),
    folder: Path | None = flag(
        "FOLDER",
        "The folder for report.html, result.json and the log. Without it, a new one "
        "in the current folder.",
        "--output",
        "-o",
    ),
    resume: bool = switch(
        "--resume",
        "Finish a test that was stopped: the one in --output, or else the latest in "
        "the current folder.",
    ),
    expect_efficiency: float | None = flag(
        "PERCENT",
        "Exit with code 4 if a static or dynamic efficiency is lower. 99 and 0.99 both mean 99 %.",
    ),
    baseline: Path | None = flag(
        "FOLDER",
        "An earlier test's folder or result.json. Exit with code 4 if a row is now "
        "worse, or newly shows reverse current or over-voltage.",
    ),
    tolerance: float | None = flag(
        "POINTS", "The percentage points by which a row may fall below --baseline. Without it, 0.5."
    ),
    junit: Path | None = flag("XML", "Save each row and check as JUnit XML, for CI."),
    voltage_range: str | None = flag(
        "LOW,HIGH",
        "The input volts between which the device can track, as in 14,24. Shades are "
        "chosen to peak there. It is no limit: that is --max-voltage.",
    ),
    load: str | None = flag(
        "KIND:VALUE",
        f"The device, simulated or played by an electronic load: {options.LOAD_FORMS}. "
        "Without it, mppt:inc.",
    ),
    trace: bool = options.TRACE,
) -> None:
    """Test a maximum power point tracker after EN 50530 and in shade, and write a report."""
    from pvemu.cli.progress import progress_line
    from pvemu.files.profiles.profile import profile_text
    from pvemu.files.text import make_folder, refuse_to_overwrite, require_writable, write_result
    from pvemu.station.plan import make_plan
    from pvemu.trials.checks import checks_of, junit_xml
    from pvemu.trials.folder import REPORT, usual_folder
    from pvemu.trials.mppt import Progress
    from pvemu.trials.procedure import chosen_tests
    from pvemu.trials.results import RESULT, USUAL_TOLERANCE, read_result, result_lines, result_path
    from pvemu.units import efficiency_text, seconds_text

    least, tests = _as_share(expect_efficiency), chosen_tests(test)
    folder = folder or usual_folder(Path(), resume=resume)
    volts = _as_range(voltage_range)
    require_positive("--tolerance", tolerance, or_zero=True)
    if tolerance is not None and baseline is None:
        raise InputError("--tolerance belongs to --baseline", "name the earlier test's folder")
    earlier = [result_path(baseline)] if baseline else []
    old = read_result(earlier[0]) if earlier else None
    refuse_to_overwrite(earlier, folder / RESULT)
    if junit:
        refuse_to_overwrite([*earlier, folder / RESULT, folder / REPORT], junit)
        make_folder(junit.parent)
        require_writable(junit)
    bench = flags.read_bench(given)
    chosen = bench.only
    if chosen.load is None and (chosen.simulated or chosen.load_resource):
        chosen = chosen.changed(load="mppt:inc")
    plan = make_plan(flags.read_profile(profile))
    if old and (old.quick, old.profile_text) != (quick, profile_text(plan.profile)):
        raise InputError(
            f"{baseline}: that test had another panel or length", "repeat its settings"
        )
    told: int | None = None

    def report(progress: Progress) -> None:
        nonlocal told
        rows, total = progress.result.rows, progress.seconds_done + progress.seconds_left
        if told is None:
            output.note(f"Testing {progress.result.device} on {progress.result.instrument}")
            virtual = " of virtual time" * chosen.fast
            output.note(
                f"{seconds_text(progress.seconds_left)}{virtual} to go; Ctrl-C keeps finished rows"
            )
        for row in rows[len(rows) if told is None else told :]:
            mark = "  bench-limited" if row.bench_limited else "  (?)" * row.doubtful
            mark += "  out of reach" * row.out_of_reach
            figure = efficiency_text(row.efficiency, row.efficiency_uncertainty, 2)
            output.note(f"  {row.title:44}{figure:>9}{mark}")
        told = len(rows)
        show(progress.label, progress.seconds_done / total)

    with (
        flags.open_emulator(bench.running([chosen]), plan, trace) as emulator,
        flags.stop_requests() as received,
        progress_line() as show,
    ):
        result = pvemu.mppt_test(
            emulator,
            tests,
            quick=quick,
            output=folder,
            resume=resume,
            voltage_range=volts,
            on_progress=report,
            cancelled=lambda: bool(received),
        )
    output.show(*result_lines(result))
    output.note_each("note: ", (each for each in result.notices if each not in emulator.notices))
    output.note_each("warning: ", (*result.warnings, *result.findings))
    points = USUAL_TOLERANCE if tolerance is None else tolerance / 100
    checks = checks_of(result, least, old, points)
    if junit:
        write_result(junit, junit_xml(result, checks))
    output.note_saved(folder / REPORT, junit)
    failures = [failure for check in checks for failure in check.failures]
    code, problem = 0, None
    if not result.complete:
        code = 128 + received[0] if received else output.INSTRUMENT_FAULT
        problem = f"the test is unfinished; repeat the command with --resume --output {folder}"
    elif failures:
        code, problem = output.FAILED_CHECK, failures[-1]
        output.note_each("error: ", failures[:-1])
    found = result.as_json(traces=False) | {"report": str(folder / REPORT), "failures": failures}
    output.conclude(found, problem, code)


def _as_range(text: str | None) -> tuple[float, float] | None:
    if text is None:
        return None
    try:
        low, high = map(float, re.split("[,:-]", text))
    except ValueError:
        raise InputError(f"--voltage-range {text[:40]}", "write it as LOW,HIGH: 14,24") from None
    return low, high


def _as_share(expected: float | None) -> float:
    """Nobody expects 1 % of a tracker, so 0.99 can only mean 99 %."""
    if expected is not None and not 0 <= expected <= 100:
        raise InputError(f"--expect-efficiency is {expected:g}; give 0 to 100 per cent")
    return (expected or 0.0) / (100 if (expected or 0) > 1 else 1)
