"""A scenario's points while they are being edited. Every state of it can be played."""

import numpy as np

from pvemu.errors import InputError
from pvemu.models.curve import Array
from pvemu.scenarios.scenario import Scenario
from pvemu.units import parse_decimal

_EDITED = ", edited"


class ScenarioDraft:
    """Each change raises InputError and leaves things as they were, or else takes effect."""

    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario
        self.names = list(scenario.columns())
        self.rows = np.column_stack(list(scenario.columns().values()))

    def change(self, row: int, column: int, text: str) -> None:
        if (value := parse_decimal(text)) is None:
            raise InputError(f"{text[:30]!r} is not a number; give one")
        rows = self.rows.copy()
        rows[row, column] = value
        self._take(rows[np.argsort(rows[:, 0], kind="stable")])

    def add_after(self, row: int) -> None:
        """Half-way to the next point, or after the last by as long again."""
        if row + 1 < len(self.rows):
            new = self.rows[row : row + 2].mean(axis=0)
        else:
            new = self.rows[-1].copy()
            new[0] += (new[0] - self.rows[-2, 0]) or 10
        self._take(np.insert(self.rows, row + 1, new, axis=0))

    def remove(self, rows: list[int]) -> None:
        self._take(np.delete(self.rows, rows, axis=0))

    def add_temperature(self, temperature: float) -> None:
        self.names.insert(2, "temperature")
        self._take(np.insert(self.rows, 2, temperature, axis=1))

    def _take(self, rows: Array) -> None:
        old, columns = self.scenario, dict(zip(self.names, rows.T, strict=True))
        self.scenario = Scenario(
            columns["time_s"],
            columns["irradiance"],
            columns.get("temperature"),
            {(m, g): columns[f"shade_{m}_{g}"] for m, g in old.shade},
            name=old.name.removesuffix(_EDITED) + _EDITED,
            begins=old.begins and old.moment(rows[0, 0]),
        )
        self.rows = np.column_stack(list(self.scenario.columns().values()))
