"""How a log's lines are laid out, and the readings in a block of them.

pandas parses a block that is as pvemu wrote it. Any other is taken apart line by line, which is
slower, forgives what a spreadsheet does, and knows which lines it left out.
"""

import io
import locale
import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pvemu.errors import InputError
from pvemu.files.names import printable
from pvemu.files.tables import cells
from pvemu.files.tables.sheets import split
from pvemu.models.curve import Array, Curve

NEEDED = ("time_s", "voltage_v", "current_a", "available_power_w")
PLACE = ("curve_power_w", "hill_voltage_v", "hill_power_w")  # as `place_on` gives them
CURVE, OUTPUT = "curve", "output"
_POWER, _LIMITED = "power_w", "bench_limited"
_FOR_LOSSES = ("curve_error", *PLACE)
_NUMBERS = (*NEEDED, _LIMITED, *_FOR_LOSSES)
_CURVE_POINTS = 81
_SEPARATORS = (",", ";", "\t", "|", None)
_TIME_HEADING = re.compile(rb"time", re.IGNORECASE)
_TRUTHS = {"true": "1", "false": "0"}
_SAMPLED_LINES = 200


class Readings(NamedTuple):
    """The rows of a block, in SI units."""

    values: Array  # a row for each of _NUMBERS, and zeros for those that the log lacks
    curves: NDArray[np.object_]  # cells, most of them empty
    owners: NDArray[np.object_]  # the name of each reading's output
    outputs: list[str]  # one empty name, in a log of one output
    lines: int
    unreadable: list[int]  # lines, counted from 0

    def of(self, output: str) -> tuple[Array, NDArray[np.object_]]:
        own = self.owners == output if len(self.outputs) > 1 else slice(None)
        return self.values[:, own], self.curves[own]


@dataclass(frozen=True)
class Layout:
    headings: list[str]
    separator: str | None
    fields: int  # with any empty ones at a line's end
    mark: cells.Mark

    def parse(self, block: bytes) -> Readings:
        return self._parse_whole(block) or self._parse_lines(block.splitlines())

    def is_complete(self, line: bytes) -> bool:
        return len(self._cells(line)) >= len(self.headings)

    @property
    def knows_the_curve(self) -> bool:
        """Whether it says where on the panel's curve each reading lies, as older logs do not."""
        return {*_FOR_LOSSES, CURVE} <= set(self.headings)

    @property
    def _places(self) -> dict[str, int]:
        """Of the columns that are read, by heading."""
        read = (*NEEDED, _LIMITED, OUTPUT, *((*_FOR_LOSSES, CURVE) if self.knows_the_curve else ()))
        return {name: self.headings.index(name) for name in read if name in self.headings}

    def _parse_whole(self, block: bytes) -> Readings | None:
        import pandas as pd  # slow to import

        if self.separator is None or self.mark in ("mixed", self.separator) or b"\0" in block:
            return None
        places = self._places
        types = {place: float if name in _NUMBERS else object for name, place in places.items()}
        try:
            table = pd.read_csv(
                io.BytesIO(block),
                sep=self.separator,
                decimal=self.mark,
                header=None,
                usecols=list(types),
                dtype=types,
                na_filter=False,
                skip_blank_lines=False,
                low_memory=False,
            )
        except ValueError:
            return None
        columns = {name: table[place].to_numpy() for name, place in places.items()}
        readings = _readings(columns, np.arange(len(table)), len(table), [])
        # pandas overlooks a row with too many cells or too few.
        separators = np.count_nonzero(np.frombuffer(block, np.uint8) == ord(self.separator))
        in_names = "".join(columns.get(OUTPUT, ())).count(self.separator)
        regular = separators - in_names == len(table) * (self.fields - 1)
        return readings if regular and not readings.unreadable else None

    def _parse_lines(self, lines: Sequence[bytes]) -> Readings:
        # A cell is known to be whole if another follows it.
        fewest = min(max(self._places.values()) + 2, len(self.headings))
        numbers, rows, unreadable = [], [], []
        for number, line in enumerate(lines):
            row = self._cells(line)
            if not row or (_TIME_HEADING.search(line) and _headings(row) == self.headings):
                continue
            if fewest <= len(row) <= self.fields:
                numbers.append(number)
                rows.append(row)
            else:
                unreadable.append(number)
        columns: dict[str, Any] = {}
        for name, place in self._places.items():
            column = [row[place] for row in rows]
            if name == _LIMITED:
                column = [_TRUTHS.get(cell.lower(), cell) for cell in column]
            columns[name] = cells.to_numbers(column, self.mark) if name in _NUMBERS else column
        return _readings(columns, np.array(numbers, int), len(lines), unreadable)

    def _cells(self, line: bytes) -> list[str]:
        return split(_decoded(line), self.separator)


def curve_cell(curve: Curve) -> str:
    """Voc, and then the amps at even steps from 0 V to there, with a slash between each two."""
    amps = curve.current(np.linspace(0, curve.voc, _CURVE_POINTS)).tolist()
    return "/".join(f"{value:.4g}" for value in (curve.voc, *amps))


def curve_in(cell: str) -> Array | None:
    """A row of volts and a row of amps. None for a damaged cell."""
    with suppress(ValueError):
        voc, *amps = numbers = [float(text) for text in cell.split("/")]
        if len(amps) == _CURVE_POINTS and all(0 <= number < 1e30 for number in numbers):
            return np.stack([np.linspace(0, voc, _CURVE_POINTS), amps])
    return None


def find_layout(lines: Sequence[bytes], source: str) -> tuple[Layout, int]:
    """From a file's first lines. With the number of those up to and including the headings."""
    missing = list(NEEDED)
    for number, line in enumerate(lines[:_SAMPLED_LINES], start=1):
        text = _decoded(line)
        for separator in _SEPARATORS:
            headings = _headings(split(text, separator))
            missing = min(missing, [name for name in NEEDED if name not in headings], key=len)
            if not missing:
                fields = max(len(headings), text.count(separator) + 1 if separator else 0)
                sample = lines[number : number + _SAMPLED_LINES]
                rows = [split(_decoded(each), separator) for each in sample]
                mark = cells.decimal_mark((cell for row in rows for cell in row), None) or ","
                layout = Layout(headings, separator, fields, mark)
                _require_true_power(layout, rows, source)
                return layout, number
    raise InputError(
        f"{source}: not a pvemu log, since it has no column headed {missing[0]}; "
        "give a file that was saved with --log, or with Record to CSV in the window"
    )


def _require_true_power(layout: Layout, rows: list[list[str]], source: str) -> None:
    """A spreadsheet set for decimal commas reads 14.719 as 14719, and saves it so."""
    if _POWER not in layout.headings:
        return
    whole = [row for row in rows if len(row) >= len(layout.headings)]
    volts, amps, watts = (
        cells.to_numbers([row[layout.headings.index(name)] for row in whole], layout.mark)
        for name in (*NEEDED[1:3], _POWER)
    )
    judged = np.abs(volts * amps * watts) > 0
    ratios = (volts * amps)[judged] / watts[judged]
    # Rounding never costs a factor of five, and a lost decimal point costs ten or more.
    if np.count_nonzero((ratios > 5) | (ratios < 0.2)) > ratios.size / 4:
        raise InputError(
            f"{source}: {_POWER} is not voltage times current, as when a spreadsheet has "
            "misread the decimal points; open the log as pvemu saved it"
        )


def _readings(
    columns: Mapping[str, Any], numbers: NDArray[np.int_], lines: int, unreadable: list[int]
) -> Readings:
    """The sound rows of these columns, which came from the lines with these `numbers`."""
    zeros, blanks = np.zeros(numbers.size), np.full(numbers.size, "", object)
    values = np.array([columns.get(name, zeros) for name in _NUMBERS])
    curves, owners = np.asarray(columns.get(CURVE, blanks), object), blanks
    sound = (np.abs(values) < 1e30).all(axis=0) & (values[0] >= 0)
    if OUTPUT in columns:
        owners = np.array(list(map(_output_name, columns[OUTPUT])), object)
        sound &= owners != ""
    if not sound.all():
        values, curves, owners = values[:, sound], curves[sound], owners[sound]
        unreadable = sorted(unreadable + numbers[~sound].tolist())
    return Readings(values, curves, owners, list(dict.fromkeys(owners)), lines, unreadable)


def _headings(row: list[str]) -> list[str]:
    return [re.sub(r"[\W_]+", "_", cell.lower()).strip("_") for cell in row]


@lru_cache
def _output_name(cell: str) -> str:
    """An apostrophe keeps a spreadsheet from taking a name for a formula."""
    return printable(re.sub(r"^'(?=[-+=@])", "", cell))


def _decoded(line: bytes) -> str:
    """A power cut can leave zeros in place of the last rows."""
    line = line.translate(None, b"\0\x1a")
    # A spreadsheet's plain CSV is in the machine's code page.
    for encoding in ("utf-8-sig", locale.getencoding()):
        with suppress(UnicodeDecodeError):
            return line.decode(encoding)
    return line.decode("cp1252", "replace")
