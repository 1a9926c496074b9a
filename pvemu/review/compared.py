"""The figures of two MPPT tests, row by row, which tables and pictures are made from."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from pvemu.trials.procedure import TITLES
from pvemu.trials.results import FIGURES, MpptResult, RowResult, differences


class ComparedRow(NamedTuple):
    """Each list has an entry for each test. A result is None where that test lacks the row."""

    test: str
    label: str
    results: list[RowResult | None]

    @property
    def title(self) -> str:
        return f"{TITLES.get(self.test, self.test)}: {self.label}"

    @property
    def efficiencies(self) -> list[float | None]:
        return [result.efficiency if result else None for result in self.results]

    @property
    def bench_limited(self) -> list[bool]:
        return [result is not None and result.bench_limited for result in self.results]

    @property
    def losses_wh(self) -> list[dict[str, float] | None]:
        return [result.losses_wh if result else None for result in self.results]

    @property
    def change(self) -> float | None:
        return change_in(self.efficiencies)


@dataclass(frozen=True, eq=False)
class ComparedTests:
    paths: list[Path]
    results: list[MpptResult]
    rows: list[ComparedRow]

    @property
    def efficiencies(self) -> dict[str, list[float | None]]:
        """The figures of `MpptResult.efficiencies`, for each test."""
        return {key: [result.efficiencies[key] for result in self.results] for key in FIGURES}

    @property
    def changes(self) -> dict[str, float | None]:
        """How much each overall efficiency rose from the first test to the second."""
        return {key: change_in(values) for key, values in self.efficiencies.items()}

    @property
    def differences(self) -> list[str]:
        """What else than the device differed between the tests."""
        return differences(self.results[0], self.results[-1])

    @property
    def most_telling(self) -> ComparedRow | None:
        """The row that changed most, or else the lowest."""
        return max(
            self.rows,
            key=lambda row: (
                abs(row.change or 0),
                -min(value for value in row.efficiencies if value is not None),
            ),
            default=None,
        )

    def as_json(self) -> dict[str, Any]:
        """The comparison as `pvemu review --json` prints it."""
        keys = ("test", "label", "efficiencies", "change", "bench_limited", "losses_wh")
        return {
            "results": [str(path) for path in self.paths],
            "efficiencies": self.efficiencies,
            "changes": self.changes,
            "differences": self.differences,
            "rows": [{key: getattr(row, key) for key in keys} for row in self.rows],
        }


def change_in(values: Sequence[float | None]) -> float | None:
    first, second = values[0], values[-1]
    return None if len(values) < 2 or first is None or second is None else second - first
