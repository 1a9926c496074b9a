"""Makes one heading for each column from the lines above a table: names, units and statistics."""

import re
from itertools import zip_longest
from typing import NamedTuple

from pvemu.files.tables import cells
from pvemu.files.tables.headings import read_heading
from pvemu.files.tables.sheets import Row, Sheet, split

_UNIT = re.compile(
    r"[\[(].*[\])]|[^\W\d_]{0,2}[VAWCsK%]|[F\u2103\u2109]|\S{1,8}/\S{1,10}|\S{1,4} c?m\S?-\d|-+"
    r"|TS|RN|(?i:(\xb0|deg(rees?)?\.?)[ _]?[CFK]?|celsius|fahrenheit|kelvin|volts?|amps?|watts?"
    r"|ms|min|h|sec(ond)?s?|k?lu?x|k?wh|mph|kph|knots|hpa|kpa|mbar|mm|percent|unitless|utc"
    r"|(yyyy|dd|mm|hh)[-ymdhs/.: ]+)"
)
_STATISTIC = re.compile(r"avg|average|mean|smp|sample|tot|total|sum|min|max|std|wvc", re.IGNORECASE)
_MOST_ROWS = 5


class HeadingRows(NamedTuple):
    names: list[str]
    title: str  # the text just above them
    line: int | None  # where they start


def is_words(row: list[str]) -> bool:
    return (
        len(row) > 1 and not any(map(cells.is_figure, row)) and not all(map(cells.is_absent, row))
    )


def names_quantities(row: list[str], least: int = 1) -> bool:
    named = (read_heading(cell).quantity for cell in row[:100] if not cells.is_absent(cell))
    return sum(map(bool, named)) >= least


def fits(row: list[str], width: int) -> bool:
    """Whether it could head so many columns. An index often has no heading."""
    several = sum(map(bool, row)) > 1 or (len(row) == width == 2 and not row[0])
    return several and 0.5 * width < len(row) <= 3 * width


def read_heading_rows(sheet: Sheet, above: list[Row], width: int) -> HeadingRows:
    lines = [line for line in above[-_MOST_ROWS:] if not re.fullmatch(r"[\W_]*", "".join(line[1]))]
    rows = [_parts(sheet, line, width) for line in lines]
    top = _row_of_names(rows, width)
    if not rows or not fits(rows[top], width) or (rows[top][0] and cells.is_absent(rows[top][0])):
        return HeadingRows([""] * width, " ".join(rows[-1]) if rows else "", None)
    names = rows[top]
    for row in reversed(rows[top + 1 :]):
        names = [_qualified(*pair) for pair in zip_longest(names, row, fillvalue="")]
    if top and _starts_the_names(rows[top - 1], width):
        top -= 1
        names = [_prefixed(*pair) for pair in zip_longest(rows[top], names, fillvalue="")]
    title = " ".join(rows[top - 1]) if top else ""
    return HeadingRows((names + [""] * width)[:width], title, lines[top][0])


def _row_of_names(rows: list[list[str]], width: int) -> int:
    """The last, unless that only qualifies a row above it."""

    def names_above(index: int) -> int:
        while index > 0 and _qualifies(rows[index]) and is_words(upper := rows[index - 1]):
            if not (fits(upper, width) or _qualifies(upper)):
                break
            index -= 1
        return index

    last = len(rows) - 1
    # A row of comments, such as the samples' names, may follow the units.
    after_units = last > 1 and names_above(last - 1) < last - 1
    return names_above(last - (after_units and not names_quantities(rows[last], least=2)))


def _qualifies(row: list[str]) -> bool:
    """Mostly units, or words such as Avg; or remarks on some of the later columns alone."""
    filled = [cell for cell in row if cell]
    known = sum(bool(_UNIT.fullmatch(cell) or _STATISTIC.fullmatch(cell)) for cell in filled)
    return known >= 0.6 * len(filled) or not any(row[:2])


def _qualified(name: str, cell: str) -> str:
    if not cell.strip("-[]()") or (_STATISTIC.fullmatch(cell) and cell.lower() in name.lower()):
        return name
    return f"{name} [{cell.strip('[]()')}]".strip()


def _starts_the_names(row: list[str], width: int) -> bool:
    """Long names are wrapped onto a line above, which is blank over the short ones."""
    return not row[0] and is_words(row) and 0.5 * width < len(row) <= width


def _prefixed(upper: str, name: str) -> str:
    is_whole = read_heading(name).quantity in ("voltage", "current", "density")
    return name if is_whole else f"{upper} {name}".strip()


def _parts(sheet: Sheet, line: Row, width: int) -> list[str]:
    """A heading line is often laid out otherwise than the data under it."""
    number, row = line
    text = sheet.lines[number - 1][:100_000].strip().lstrip("#%!/ ")
    row = [row[0].lstrip("#! "), *row[1:]]
    if len(row) == width - 1 and re.fullmatch(r'"\d+".*[^"]', sheet.lines[number]):
        return ["", *row]  # R numbers its rows in quotes, under no heading
    if sheet.separator and len(row) >= width:
        return row  # its last columns may be empty all the way down
    options = (
        row,
        row[1:] if not row[0] and sheet.separator is None else row,
        *(split(text, separator) for separator in ("\t", ";", ",")),
        re.split(r"\s{2,}|\t", text),
        re.split(r"(?<![/\s])(?<! in)\s+(?![\[(/\s]|in )", text),
    )
    return next((option for option in options if len(option) == width), row)
