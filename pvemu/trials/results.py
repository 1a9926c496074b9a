"""What an MPPT test found, and its JSON file."""

import json
import os
from pathlib import Path
from statistics import fmean
from typing import Any, Literal, NamedTuple, Self

from pydantic import BaseModel, ConfigDict, ValidationError, model_validator

from pvemu.devices.power_stage import HELD_BACK
from pvemu.errors import InputError, require_positive
from pvemu.files.text import read_text
from pvemu.trials.losses import CAUSES
from pvemu.trials.procedure import (
    CEC_WEIGHTS,
    DYNAMIC,
    EUROPEAN_WEIGHTS,
    OUTSIDE_THE_STANDARD,
    TITLES,
)
from pvemu.units import percent

RESULT = "result.json"
USUAL_TOLERANCE = 0.005
# Beyond this, the bench's error may be as large as a good tracker's whole loss.
_LARGE_CURVE_ERROR = 0.01
_SECONDARY = ("startup", *OUTSIDE_THE_STANDARD)


class _Figure(NamedTuple):
    title: str
    tests: tuple[str, ...]
    weights: dict[int, float] | None = None  # by level; without them, the mean of the rows


_FIGURES = {
    "european": _Figure("Static, European weighting", ("static",), EUROPEAN_WEIGHTS),
    "cec": _Figure("Static, CEC weighting", ("static",), CEC_WEIGHTS),
    **{test.replace("-", "_"): _Figure(TITLES[test], (test,)) for test in DYNAMIC},
    "dynamic": _Figure("Dynamic, overall", DYNAMIC),
    **{test: _Figure(TITLES[test], (test,)) for test in _SECONDARY},
}
FIGURES = {key: figure.title for key, figure in _FIGURES.items()}
# What must be alike, for a difference to be the tracker's.
_ALIKE = {
    "profile_text": "panels",
    "rated_power": "rated powers",
    "quick": "lengths",
    "instrument": "supplies",
}
_TRACES = {"trace", "curve", "voltages", "duty", "shown"}
_LEAST_LOSS = 5e-5  # which prints as 0.01 %
_LOSSES_TOLD = 3
# Each is given the volts at which the energy was lost, and those of the peak then.
_REASONS = {
    "not_running": "The device was not running, and left the panel at about {0:.3g} V",
    "below_peak": "The device held too low a voltage, about {0:.3g} V for a peak at {1:.3g} V",
    "above_peak": "The device held too high a voltage, about {0:.3g} V for a peak at {1:.3g} V",
    "dithering": "The device was dithering, or searching, around the peak at {1:.3g} V",
    "wrong_hill": "The device was on the wrong hill, near {0:.3g} V, with the highest at {1:.3g} V",
    "bench": "Through no fault of the device, the bench did not give the panel's curve",
}


class RowResult(BaseModel):
    model_config = ConfigDict(frozen=True, allow_inf_nan=False)

    test: str
    label: str
    setting: float
    duration: float
    scored_seconds: float
    energy_wh: float
    available_energy_wh: float
    efficiency: float
    curve_error: float
    curve_error_max: float
    loop_hz: float
    device_steps: int
    missed_steps: int
    too_fast: bool
    bench_limited: bool = False
    found_global_peak: bool | None
    seconds_to_peak: float | None
    log: str | None
    log_time: float  # where its scored part starts in that log
    trace: list[tuple[float, float, float, float]]  # seconds, watts drawn, watts offered, volts
    curve: list[tuple[float, float]]  # volts and watts, in shade
    efficiency_uncertainty: float | None = None  # stated only through a covered panel
    out_of_reach: bool = False  # the peak is at a voltage that the device cannot hold
    findings: dict[str, str] = {}  # of a simulated charger, by kind
    losses_wh: dict[str, float] | None = None  # by cause; they sum to offered less drawn
    lost_at: dict[str, tuple[float, float]] = {}  # for each, the mean volts, and the peak's
    # For each point of the trace:
    voltages: list[tuple[float, float, float]] = []  # the lowest, the highest and the peak's
    duty: list[float | None] = []
    shown: dict[str, list[float | None]] = {}

    @model_validator(mode="after")
    def _traces_agree(self) -> Self:
        lengths = {len(self.voltages), len(self.duty), *map(len, self.shown.values())}
        if lengths - {0, len(self.trace)}:
            raise ValueError("its traces differ in length")
        return self

    @property
    def title(self) -> str:
        return f"{TITLES.get(self.test, self.test)}: {self.label}"

    @property
    def losses(self) -> dict[str, float]:
        """Shares of the energy offered, by cause. Empty for a row that was saved without them."""
        offered, lost = self.available_energy_wh, self.losses_wh
        return {key: lost.get(key, 0) / offered for key in CAUSES} if lost and offered else {}

    @property
    def split(self) -> str:
        """Its losses in words, the largest first."""
        ranked = sorted(self.losses.items(), key=lambda each: -each[1])
        told = ((cause, share) for cause, share in ranked if abs(share) >= _LEAST_LOSS)
        return ", ".join(f"{percent(share, 2)} {CAUSES[cause]}" for cause, share in told)

    def worse_than(self, baseline: "MpptResult", tolerance: float) -> list[str]:
        if (old := row_like(self, baseline)) is None:
            return []
        new = self.findings.keys() - old.findings.keys() - {HELD_BACK}
        worse = [f"{self.title} is new in showing {self.findings[kind]}" for kind in sorted(new)]
        if self.bench_limited or old.bench_limited:
            worse.append(f"{self.title} cannot be compared, since the bench set its efficiency")
        elif self.efficiency < old.efficiency - tolerance:
            fall = f"fell from {percent(old.efficiency, 2)} to {percent(self.efficiency, 2)}"
            worse.append(f"{self.title} {fall} (lost: {self.split or 'no cause was recorded'})")
        return worse

    @property
    def doubtful(self) -> bool:
        return self.bench_limited or self.too_fast or self.curve_error > _LARGE_CURVE_ERROR


class MpptResult(BaseModel):
    """What `mppt_test` has found so far. Each of its `rows` is one level, ramp or shade.

    Efficiencies are fractions of the energy that the panel offered, and None until all their rows
    have run.
    """

    model_config = ConfigDict(frozen=True, allow_inf_nan=False)

    format: Literal[1] = 1
    version: str
    began: str
    profile: str
    profile_text: str
    rated_power: float
    device: str
    instrument: str
    simulated: bool
    quick: bool
    planned: dict[str, int]  # rows, by test
    choices: list[str]
    notices: list[str]
    rows: list[RowResult]
    update_time: float | None = None  # of a supply that closed the loop itself
    voltage_range: tuple[float, float] | None = None  # the device's, if the user gave it

    @property
    def complete(self) -> bool:
        """Whether every planned row has run."""
        return len(self.rows) == sum(self.planned.values())

    @property
    def efficiencies(self) -> dict[str, float | None]:
        """The overall figures by name, such as "european", "cec" and "dynamic"."""
        return {key: self._value_of(figure) for key, figure in _FIGURES.items()}

    @property
    def efficiency(self) -> float | None:
        """The lowest static or dynamic figure. The others count only without those."""
        known = {key: value for key, value in self.efficiencies.items() if value is not None}
        main = [value for key, value in known.items() if key not in _SECONDARY]
        return min(main or known.values(), default=None)

    @property
    def curve_error(self) -> float:
        """How far the readings were from the panel's curve: rms, where 0.01 is 1 %."""
        squares = sum(row.curve_error**2 * row.scored_seconds for row in self.rows)
        return float((squares / self._seconds) ** 0.5)

    @property
    def loop_hz(self) -> float:
        """Readings a second, over the scored time."""
        return sum(row.loop_hz * row.scored_seconds for row in self.rows) / self._seconds

    @property
    def bench_limited(self) -> bool:
        """True if the supply, and not the tracker, set the efficiency of any row."""
        return any(row.bench_limited for row in self.rows)

    def is_bench_limited(self, figure: str) -> bool:
        """Whether the supply, and not the tracker, set this one of the `efficiencies`."""
        return any(row.bench_limited for row in self.rows if row.test in _FIGURES[figure].tests)

    @property
    def warnings(self) -> list[str]:
        """Reasons to suspect the bench before the tracker."""
        found, total = [], len(self.rows)
        if limited := sum(row.bench_limited for row in self.rows):
            cause = (
                f"The supply's table, which takes {self.update_time:g} s to change, could not keep "
                "to the curve. For those rows, run the tracker's code with --instrument ideal."
                if self.update_time
                else "The device is faster than this supply. To measure its tracker, slow it "
                "down, or run its code with --instrument ideal."
            )
            found.append(
                f"In {limited} of {total} rows the bench, not the device, set the efficiency, so "
                f"they are no EN 50530 figures. {cause}"
            )
        measured = [row for row in self.rows if not row.bench_limited]
        if not self.update_time and (hurried := sum(row.too_fast for row in measured)):
            found.append(
                f"In {hurried} of {total} rows the device moved faster than the supply could "
                "follow, so the figures say more about the bench than about the tracker. Slow the "
                "tracker, or use a faster supply."
            )
        if off := [row.curve_error for row in measured if row.curve_error > _LARGE_CURVE_ERROR]:
            found.append(
                f"In {len(off)} of {total} rows the emulator was off the curve by up to "
                f"{percent(max(off))} rms, so their efficiency is uncertain by about as much."
            )
        if self.rows and max(row.efficiency for row in self.rows) < 0.02:
            found.append("The device drew next to nothing. Check that it is wired and running.")
        return found

    @property
    def largest_losses(self) -> list[str]:
        """The three largest losses in words, each from the worst row of a test for its cause."""
        return [words for _, words in ranked_losses(self)]

    @property
    def findings(self) -> list[str]:
        """Reverse current, over-voltage or being held back, as a simulated charger met them."""
        found: dict[str, list[RowResult]] = {}
        for row in self.rows:
            for kind in row.findings:
                found.setdefault(kind, []).append(row)
        return [
            f"In {len(rows)} of {len(self.rows)} rows, first in {rows[0].title}. "
            f"{text[:1].upper()}{text[1:]}."
            for kind, rows in found.items()
            for text in [rows[0].findings[kind]]
        ]

    def worse_than(
        self, baseline: "MpptResult | str | os.PathLike[str]", tolerance: float = USUAL_TOLERANCE
    ) -> list[str]:
        """What has got worse since an earlier result, or the folder or file that holds one.

        A row may fall by `tolerance`, where 0.005 is half a percentage point.
        """
        require_positive("the tolerance", tolerance, or_zero=True)
        old = baseline if isinstance(baseline, MpptResult) else read_result(result_path(baseline))
        fallen = (line for row in self.rows for line in row.worse_than(old, tolerance))
        return [*obstacles(self, old), *fallen]

    def as_json(self, *, traces: bool = True) -> dict[str, Any]:
        """The result as it is saved in result.json."""
        derived = (
            "complete",
            "efficiency",
            "efficiencies",
            "curve_error",
            "loop_hz",
            "bench_limited",
            "warnings",
            "findings",
            "largest_losses",
        )
        data = self.model_dump(exclude=None if traces else {"rows": {"__all__": _TRACES}})
        return {"format": self.format} | {key: getattr(self, key) for key in derived} | data

    @property
    def _seconds(self) -> float:
        return sum(row.scored_seconds for row in self.rows) or 1.0

    def _value_of(self, figure: _Figure) -> float | None:
        rows = [row for row in self.rows if row.test in figure.tests]
        if any(self.planned.get(t) != sum(row.test == t for row in rows) for t in figure.tests):
            return None
        if weights := figure.weights:
            levels = {row.setting: row.efficiency for row in rows}
            known = weights.keys() <= levels.keys()
            return sum(w * levels[level] for level, w in weights.items()) if known else None
        reached = [row.efficiency for row in rows if not row.out_of_reach]
        return fmean(reached) if reached else None


def differences(first: MpptResult, second: MpptResult) -> list[str]:
    """What else than the device differed between two tests."""
    return [what for key, what in _ALIKE.items() if getattr(first, key) != getattr(second, key)]


def obstacles(result: MpptResult, baseline: MpptResult) -> list[str]:
    """Why it cannot be held to that baseline. A supply's name changes with every version."""
    found = [
        f"the tests had different {w}" for w in differences(result, baseline) if w != "supplies"
    ]
    if not any(row_like(row, baseline) for row in result.rows):
        found.append("the baseline has none of these rows")
    return found


def row_like(row: RowResult, other: MpptResult) -> RowResult | None:
    return next((each for each in other.rows if each.title == row.title), None)


def ranked_losses(result: MpptResult) -> list[tuple[RowResult, str]]:
    """Out of reach, only not running at all can be the device's doing."""
    shares = [
        (share, cause, row)
        for row in result.rows
        for cause, share in row.losses.items()
        if share >= _LEAST_LOSS and (cause == "not_running" or not row.out_of_reach)
    ]
    worst: dict[tuple[str, str], tuple[RowResult, str]] = {}
    for share, cause, row in sorted(shares, key=lambda each: -each[0]):
        reason = _REASONS[cause].format(*row.lost_at.get(cause, (0, 0)))
        words = f"{row.title}. {reason}. That cost {percent(share, 2)} of the energy."
        words += " The peak is out of its reach." * row.out_of_reach
        worst.setdefault((row.test, cause), (row, words))
    return list(worst.values())[:_LOSSES_TOLD]


def result_path(given: str | os.PathLike[str]) -> Path:
    """From a test's folder, or the file itself."""
    return Path(given, RESULT) if os.path.isdir(given) else Path(given)  # noqa: PTH112


def read_result(path: Path) -> MpptResult:
    text = read_text(path, max_bytes=20_000_000)
    try:
        return MpptResult.model_validate(json.loads(text))
    except ValidationError as error:
        place = ".".join(map(str, error.errors()[0]["loc"])) or "its top"
    except (ValueError, RecursionError) as error:
        place = f"line {getattr(error, 'lineno', 1)}"
    raise InputError(
        f"{path}: not an MPPT test's result, or damaged at {place}; choose another folder"
    )


def result_lines(result: MpptResult) -> list[str]:
    figures = [
        f"{FIGURES[key]:28}{percent(value, 2):>9}"
        + "  bench-limited" * result.is_bench_limited(key)
        for key, value in result.efficiencies.items()
        if value is not None
    ]
    return [*figures, *remarks(result)]


def remarks(result: MpptResult) -> list[str]:
    """What goes with the figures, for the terminal and the window."""
    lines = []
    if shaded := [row for row in result.rows if row.found_global_peak is not None]:
        times = [row.seconds_to_peak for row in shaded if row.seconds_to_peak is not None]
        slowest = f", within {max(times):.1f} s" if times else ""
        lines.append(f"Global peak found in {len(times)} of {len(shaded)} shades{slowest}")
    if beyond := [row.label for row in result.rows if row.out_of_reach]:
        lines.append(f"The peak is out of the device's reach in: {'; '.join(beyond)}")
    lines += result.largest_losses
    if result.rows:
        lines.append(
            f"The bench: curve error {percent(result.curve_error, 2)} rms, "
            f"loop {result.loop_hz:.0f} Hz"
        )
    if not result.complete:
        lines.append(f"{len(result.rows)} of {sum(result.planned.values())} rows are done")
    return lines
