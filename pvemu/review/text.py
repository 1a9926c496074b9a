"""A review's tables and remarks, for the terminal, the window and the picture alike."""

import math
import os
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from pathlib import Path

from pvemu.errors import InputError
from pvemu.files.names import printable, shortened
from pvemu.review.compared import ComparedRow, ComparedTests, change_in
from pvemu.review.span import SpanFigures
from pvemu.trials.losses import CAUSES
from pvemu.trials.results import FIGURES, RESULT
from pvemu.units import parse_decimal, parse_quantity, percent, quantity, seconds_text

Table = list[list[str]]  # the first row holds the headings

LIMITED = "Bench-limited"
_LIMITED_LOG = (
    f"* {LIMITED} (shaded in the plot): for some or all of the time, the supply offered a corner "
    "in place of the panel's curve. The power there is right, but the efficiency is no measure of "
    "the tracker."
)
_LIMITED_TEST = f"* {LIMITED}: this efficiency is no measure of the tracker."
_SECONDS = {"ms": 1e-3, "s": 1.0, "min": 60.0, "h": 3600.0, "d": 86400.0}
_LONGEST_NAME = 30
_ABSENT = "–"


def are_test_results(paths: Sequence[Path]) -> bool:
    """By their names alone: a test's folder, or a JSON file."""
    kinds = {path.suffix.lower() == ".json" or os.path.isdir(path) for path in paths}  # noqa: PTH112
    if len(kinds) > 1:
        raise InputError(
            "a log cannot be compared with an MPPT test's result; give two logs, or two results"
        )
    return True in kinds


def read_time(text: str | None, name: str) -> float | None:
    """Seconds, from such as 90, 15min or 1.5 h. None for no text."""
    if not (text and text.strip()):
        return None
    seconds = parse_decimal(text)
    seconds = parse_quantity(text, _SECONDS) if seconds is None else seconds
    if seconds is None:
        raise InputError(f"{name} {text[:40]!r} is not a time; write it as 90, 15min or 1.5h")
    return seconds


def time_text(seconds: float) -> str:
    return f"{seconds:.3f}".rstrip("0").rstrip(".")


def file_names(paths: Sequence[Path]) -> list[str]:
    """With the folder, where the name alone says nothing."""
    alike = len({path.name for path in paths}) < len(set(paths))
    names = [
        path.absolute().parent.name
        if path.name == RESULT
        else f"{path.absolute().parent.name}/{path.name}"
        if alike
        else path.name
        for path in paths
    ]
    return _distinct([shortened(printable(name), _LONGEST_NAME) for name in names], paths)


def span_names(spans: Sequence[SpanFigures]) -> list[str]:
    names = [
        f"{name}, {shortened(span.output, _LONGEST_NAME)}" if span.output else name
        for name, span in zip(file_names([span.path for span in spans]), spans, strict=True)
    ]
    return _distinct(names, spans)


def spans_table(spans: Sequence[SpanFigures]) -> Table:
    def line(title: str, text: Callable[[SpanFigures], str]) -> list[str]:
        return [title, *map(text, spans)]

    table = [
        ["", *span_names(spans)],
        line("Span", lambda span: f"{time_text(span.start)} to {time_text(span.end)} s"),
        line("Readings", lambda span: f"{span.readings:,}"),
        line("Energy drawn", lambda span: _energy(span.energy_wh, span)),
        line("Energy offered", lambda span: _energy(span.available_energy_wh, span)),
        line("Efficiency", lambda span: _share(span.mppt_efficiency, span.bench_limited)),
    ]
    if any(span.bench_limited for span in spans):
        table.append(line(LIMITED, lambda span: _duration(span.bench_limited_seconds)))
        table.append(line("Efficiency elsewhere", lambda span: _share(span.tracker_efficiency)))
    for cause, words in CAUSES.items():
        lost = line(f"Lost: {words}", partial(_loss, cause))
        table += [lost] * bool(set(lost[1:]) - {_ABSENT, _share(0)})
    return [
        *table,
        line("Mean power", lambda span: quantity(span.mean_power, "W")),
        line("Voltage", lambda span: _extremes(span, "voltage", "V")),
        line("Current", lambda span: _extremes(span, "current", "A")),
        line("Power", lambda span: _extremes(span, "power", "W")),
    ]


def totals_table(heading: str, spans: Mapping[str, SpanFigures]) -> Table:
    """A line for each output, or for each run."""
    return [[heading, "From (s)", "To (s)", "Drawn", "Offered", "Efficiency"]] + [
        [
            shortened(name, _LONGEST_NAME),
            time_text(span.start),
            time_text(span.end),
            _energy(span.energy_wh, span),
            _energy(span.available_energy_wh, span),
            _share(span.mppt_efficiency, span.bench_limited),
        ]
        for name, span in spans.items()
    ]


def output_total(span: SpanFigures) -> str:
    energy, share = _energy(span.energy_wh, span), _share(span.mppt_efficiency, span.bench_limited)
    return f"Output {shortened(span.output or '', _LONGEST_NAME)} drew {energy} ({share})."


def span_remarks(spans: Sequence[SpanFigures], listed: Sequence[SpanFigures] = ()) -> list[str]:
    """On those side by side, and on any that are only `listed` in a table of totals."""
    remarks = []
    if (change := change_in([span.tracker_efficiency for span in spans])) is not None:
        where = ", outside the bench-limited time" * any(span.bench_limited for span in spans)
        one, other = span_names(spans)
        remarks.append(f"Efficiency of {other} against {one}{where}: {_points(change)}.")
        if not _like_for_like(spans[0], spans[-1]):
            remarks.append("The two differ in time or in light, so this is not like for like.")
    if any(span.bench_limited for span in (*spans, *listed)):
        remarks.append(_LIMITED_LOG)
    if any(span.losses_wh is None for span in spans):
        remarks.append("The loss is split by cause only for a log with the columns of the curve.")
    return remarks


def comparison_table(comparison: ComparedTests) -> Table:
    """The overall figures, and then a line for each of `comparison.rows`."""

    def line(title: str, values: list[float | None], limited: list[bool]) -> list[str]:
        change = change_in(values)
        last = [_ABSENT if change is None else _points(change)] * (len(values) > 1)
        return [title, *map(_share, values, limited), *last]

    names = file_names(comparison.paths)
    return [
        ["Efficiency", *names, *["Change"] * (len(names) > 1)],
        *(
            line(
                FIGURES[key],
                values,
                [result.is_bench_limited(key) for result in comparison.results],
            )
            for key, values in comparison.efficiencies.items()
            if any(value is not None for value in values)
        ),
        *(line(row.title, row.efficiencies, row.bench_limited) for row in comparison.rows),
    ]


def row_losses_table(row: ComparedRow, names: Sequence[str]) -> Table:
    """Shares of the energy that the row offered."""
    shares = [result.losses if result else {} for result in row.results]
    lines = (
        [f"Lost: {CAUSES[key]}", *(_share(each.get(key)) for each in shares)] for key in CAUSES
    )
    return [["Lost", *names], *lines]


def comparison_remarks(comparison: ComparedTests) -> list[str]:
    remarks = []
    if differences := comparison.differences:
        remarks.append(
            f"The tests had different {' and '.join(differences)}, so a change may not be the "
            "tracker's."
        )
    if any(any(row.bench_limited) for row in comparison.rows):
        remarks.append(_LIMITED_TEST)
    for name, result in zip(file_names(comparison.paths), comparison.results, strict=True):
        if not result.complete:
            done = f"{len(result.rows)} of {sum(result.planned.values())}"
            remarks.append(f"{name}: The test is unfinished, with {done} rows done.")
        said = (*result.warnings, *result.findings, *result.largest_losses)
        remarks += [f"{name}: {line}" for line in said]
    return remarks


def _like_for_like(first: SpanFigures, second: SpanFigures) -> bool:
    offered = (span.available_energy_wh for span in (first, second))
    seconds = (span.duration - span.bench_limited_seconds for span in (first, second))
    return math.isclose(*offered, rel_tol=0.01) and math.isclose(*seconds, rel_tol=0.01)


def _distinct(names: list[str], things: Sequence[object]) -> list[str]:
    if len(set(names)) == len(set(things)):
        return names
    return [f"{name} ({number})" for number, name in enumerate(names, start=1)]


def _share(value: float | None, limited: bool = False) -> str:
    return _ABSENT if value is None else "* " * limited + percent(value, 2)


def _loss(cause: str, span: SpanFigures) -> str:
    losses, offered = span.losses_wh, span.available_energy_wh
    return _share(losses[cause] / offered if losses and offered > 0 else None)


def _points(change: float) -> str:
    return f"{100 * change:+z.2f} points"


def _energy(watt_hours: float, span: SpanFigures) -> str:
    return quantity(watt_hours, "Wh", max(abs(span.energy_wh), span.available_energy_wh))


def _duration(seconds: float) -> str:
    return f"{seconds:.4g} s" if seconds < 120 else seconds_text(seconds)


def _extremes(span: SpanFigures, trace: str, unit: str) -> str:
    low, high = span.lowest[trace], span.highest[trace]
    size = max(abs(low), abs(high))
    return f"{quantity(low, unit, size).split()[0]} to {quantity(high, unit, size)}"
