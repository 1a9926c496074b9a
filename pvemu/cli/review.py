"""`pvemu review`"""

from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import pvemu
from pvemu.cli import options, output
from pvemu.cli.options import argument, flag, with_flags
from pvemu.errors import InputError

_MOST_RUNS_SHOWN = 20


@with_flags()
def review(
    log: Path = argument("LOG", "A run's CSV log, or an MPPT test's folder."),
    other: Path | None = argument(
        "OTHER", "A second log or test, to compare with the first.", default=None
    ),
    start: str | None = flag(
        "TIME", "Leave out what came before this time: seconds, or as in 15min or 1.5h."
    ),
    end: str | None = flag("TIME", "Leave out what came after this time."),
    outputs: list[str] | None = flag(
        "NAME",
        "Which of a log's several outputs. Give it twice to set two side by side.",
        "--output",
    ),
    runs: list[int] | None = flag(
        "N",
        "Which switch-on, from 1, in a log that holds several. Give it twice to compare two.",
        "--run",
    ),
    plot: Path | None = options.PLOT,
) -> None:
    """Show a log's energy and efficiency, or compare two logs or two MPPT tests."""
    from pvemu.files.text import refuse_to_overwrite, require_writable
    from pvemu.review.text import are_test_results, read_time

    paths = [log, other] if other else [log]
    span = read_time(start, "--start"), read_time(end, "--end")
    if plot:
        from pvemu.files.results.plot import picture_format

        refuse_to_overwrite(paths, plot)
        picture_format(plot)
        require_writable(plot)
    if not are_test_results(paths):
        result = _review_logs(paths, span, outputs or [], runs or [], plot)
    elif start or end or outputs or runs:
        raise InputError(
            "--start, --end, --output and --run choose part of a log; "
            "leave them out, or name the log.csv in the test's folder"
        )
    else:
        result = _review_tests(paths, plot)
    output.note_saved(plot)
    output.show_json(**result)


def _review_tests(paths: list[Path], plot: Path | None) -> dict[str, Any]:
    from pvemu.review.text import comparison_remarks, comparison_table

    comparison = pvemu.compare_tests(*paths)
    remarks = comparison_remarks(comparison)
    if plot:
        comparison.save_plot(plot)
    lines = list(_aligned(comparison_table(comparison)))
    overall = len(lines) - len(comparison.rows)
    _show([lines[:overall], lines[overall:], remarks])
    return comparison.as_json() | {"notes": remarks}


def _review_logs(
    paths: list[Path],
    times: tuple[float | None, float | None],
    outputs: list[str],
    runs: list[int],
    plot: Path | None,
) -> dict[str, Any]:
    from pvemu.review import text

    sides = max(len(paths), len(outputs), len(runs))
    if sides > 2:
        raise InputError("only two fit side by side; give --output or --run once or twice")
    logs = {path: _open(path) for path in dict.fromkeys(paths)}
    spans, listed, results, paragraphs = [], [], [], []
    for side in range(sides):
        log = logs[paths[side % len(paths)]]
        name = outputs[side % len(outputs)] if outputs else None
        run = runs[side % len(runs)] if runs else None
        span = log.span(*times, output=name, run=run)
        by_output, by_run = _totals(log, times, name, run)
        spans.append(span)
        listed += [*by_output.values(), *by_run.values()]
        results.append(
            {"log": str(log.path), **span.as_json(), "notes": log.notes}
            | {"outputs": [each.as_json() for each in by_output.values()]}
            | {"runs": [{"run": int(n), **each.as_json()} for n, each in by_run.items()]}
        )
        lines = [f"{log.path}: {note}" for note in log.notes]
        for heading, totals in (("Output", by_output), ("Run", by_run)):
            if len(totals) > 1:
                table = list(_aligned(text.totals_table(f"{heading} in {log.path.name}", totals)))
                more = ["and more, which --json lists"] * (len(totals) > _MOST_RUNS_SHOWN)
                lines += table[: _MOST_RUNS_SHOWN + 1] + more
        paragraphs += [lines] * (lines not in paragraphs)
    if plot:
        spans[0].save_plot(plot, *spans[1:])
    summary = list(_aligned(text.spans_table(spans)))
    _show([summary, *paragraphs, text.span_remarks(spans, listed)])
    return results[0] if sides == 1 else {"logs": results}


def _open(path: Path) -> "pvemu.Log":
    from pvemu.cli.progress import progress_line

    with progress_line() as show:
        return pvemu.open_log(
            path, on_progress=lambda share: show(output.printable(path.name), share)
        )


def _totals(
    log: "pvemu.Log", times: tuple[float | None, float | None], name: str | None, run: int | None
) -> tuple[dict[str, "pvemu.Span"], dict[str, "pvemu.Span"]]:
    """For each output and each run that has readings in the span, where there are several."""
    by_output, by_run, count = {}, {}, len(log.runs(name))
    for each in log.outputs:
        with suppress(InputError):
            by_output[each] = log.span(*times, output=each, run=run)
    for number in range(1, count + 1) if count > 1 and run is None else ():
        with suppress(InputError):
            by_run[str(number)] = log.span(*times, output=name, run=number)
    return by_output, by_run


def _aligned(table: list[list[str]]) -> Iterator[str]:
    first, *widths = (max(map(len, column)) for column in zip(*table, strict=True))
    for title, *cells in table:
        figures = (cell.rjust(width + 3) for cell, width in zip(cells, widths, strict=True))
        yield title.ljust(first) + "".join(figures)


def _show(paragraphs: list[list[str]]) -> None:
    output.show(*[line for lines in paragraphs if lines for line in ("", *lines)][1:])
