"""A weather service's or a logger's file as one table, with headings that say what it holds."""

import re
import warnings
from dataclasses import replace
from itertools import chain
from pathlib import Path

from pvemu.errors import InputError
from pvemu.files.tables.column import Column
from pvemu.files.tables.flags import Flags
from pvemu.files.tables.json_sheet import read_json_sheet
from pvemu.files.tables.sheets import Sheet, read_sheets
from pvemu.files.tables.table import Table, tables_in
from pvemu.files.weather.stamps import holds_stamps, zone_name
from pvemu.units import find_unit, parse_decimal

# A year of one-minute rows from a station with twenty sensors is 70 MB.
MAX_SERIES_BYTES = 250_000_000
# These formats have no headings. The columns that matter are counted from 0.
_EPW = {
    0: "year", 1: "month", 2: "day", 3: "hour",
    6: "dry-bulb (C)", 13: "GHI (W/m2)", 21: "wind speed",
}  # fmt: skip
_SOLRAD = {0: "year", 2: "month", 3: "day", 4: "hour", 5: "minute", 8: "global (W/m2)"}
_SURFRAD = _SOLRAD | {38: "air temperature (C)", 42: "wind speed"}
# Services' own codes: those of the DWD, of FLUXNET and of ERA5.
_CODES = {
    **dict.fromkeys(("GS_10", "FG_LBERG", "FG_STRAHL"), "global (J/cm2)"),
    **dict.fromkeys(("TT_10", "TT_TU", "TA", "TA_F"), "air temperature (C)"),
    **dict.fromkeys(("SW_IN", "SW_IN_F"), "global (W/m2)"),
    "ssrd": "global (J/m2)",
}
_SENSOR = r"entity( id)?|field|(sensor|parameter|variable|metric|series)( ?(name|id))?|name|topic"
_MOST_CELLS = 20_000_000


def series_tables(path: Path, flags: Flags) -> list[Table]:
    """The longest, alone."""
    own = {".json": read_json_sheet, ".tm2": _read_tmy2}.get(path.suffix.lower())
    sheets = (
        [own(path, MAX_SERIES_BYTES)] if own else read_sheets(path, MAX_SERIES_BYTES, flags.span)
    )
    tables = tables_in(sheets, path, flags)
    table = max(tables, key=lambda each: len(each.lines))
    runs = [n for n in tables if n is table or (any(n.headings) and n.headings == table.headings)]
    # A logger that restarts writes its headings again.
    texts = [tuple(chain(*parts)) for parts in zip(*(n.texts for n in runs), strict=True)]
    lines, skipped = [*chain(*(n.lines for n in runs))], [*chain(*(n.skipped for n in runs))]
    table = replace(runs[0], texts=texts, lines=lines, skipped=skipped)
    # Spaces between columns also part AM and PM from their clock.
    for place, halves in enumerate(texts[1:]):
        if {text.lower() for text in halves[:200]} - {""} in ({"am"}, {"pm"}, {"am", "pm"}):
            texts[place] = tuple(map(" ".join, zip(texts[place], halves, strict=True)))
    if layout := _layout(table):
        table.headings = [layout.get(column, "-") for column in range(len(table.texts))]
    # Campbell's "panel" is the logger's own wiring panel.
    is_campbell = table.sheet.lines[0].lstrip('"').startswith("TOA5")
    for place, name in enumerate(table.headings):
        is_loggers = is_campbell and re.match("panel_?t", name.lower())
        if meaning := "the logger's" if is_loggers else _CODES.get(name):
            table.headings[place] += f": {meaning}"
    return [_a_column_for_each_sensor(table)]


def stated_zone(table: Table, headings: str) -> str:
    """The clock that the file's format, headings or notes say that it keeps. Empty if none do."""
    layout, lines = _layout(table), [line[:2000].split(",") for line in table.sheet.lines[:2]]
    if layout in (_SURFRAD, _SOLRAD):
        return "UTC"
    hours = None
    if layout:
        hours = lines[0][8:9]
    elif len(lines[0]) == 7 and table.headings[0] == "Date (MM/DD/YYYY)":  # TMY3
        hours = lines[0][3:4]
    elif "Time Zone" in lines[0]:  # NSRDB
        hours = lines[-1][lines[0].index("Time Zone") :][:1]
    if hours and (offset := parse_decimal(hours[0])) is not None:
        return f"standard time, {zone_name(offset)}" if offset else "UTC"
    # When a file was made says nothing of the clock that its rows keep.
    margins = "\n".join(line for line in table.margins if not re.search(r"\d:\d\d:\d\d", line))
    if found := re.search(r"timezone: \((.+)\)", margins):
        return found[1].replace("GMT", "UTC")
    for text in (headings.replace("_", " ").upper(), margins):
        if found := re.search(r"\b(?:UTC|GMT|Universal [Tt]ime)( ?[-+]\d[\d:]*)?", text):
            return f"UTC{found[1] or ''}"
        if found := re.search(r"\b(LST|[ECMP][SD]T|CES?T)\b", text):
            return "local standard or solar time" if found[1] == "LST" else found[1]
    is_pvgis = "PVGIS" in margins or bool({"G(i)", "G(h)", "Gb(i)"} & set(table.headings))
    return "UTC" if is_pvgis else ""


def _layout(table: Table) -> dict[int, str]:
    width, lines = len(table.texts), table.sheet.lines
    if lines[0].lstrip('"').startswith("LOCATION") and width > 21:
        return _EPW
    if any(re.match(r"\s*-?\d.* version", line[:200]) for line in lines[:3]):
        return _SURFRAD if width == 48 else _SOLRAD if width in (22, 31) else {}
    return {}


def _read_tmy2(path: Path, max_bytes: int) -> Sheet:
    """Its fields run together, so it takes a reader of its own."""
    from pvlib.iotools import read_tmy2

    try:
        if path.stat().st_size > min(max_bytes, 2_000_000):  # a year is 1.3 MB
            raise ValueError
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            data, station = read_tmy2(str(path))
        fields = data[["month", "day", "hour", "GHI", "DryBulb", "Wspd"]].to_numpy().tolist()
    except Exception:  # pvlib lets through whatever a damaged line raises
        raise InputError(f"{path}: not a TMY2 file that can be read; download it again") from None
    lines = [
        f"timezone: (standard time, {zone_name(station['TZ'])})",
        "month\tday\thour\tGHI (W/m2)\tdry-bulb (0.1 C)\twind speed (0.1 m/s)",
        *("\t".join(f"{value:g}" for value in row) for row in fields),
    ]
    return Sheet("", lines, "\t")


def _a_column_for_each_sensor(table: Table) -> Table:
    """Meters and databases write a row for each reading, with its name or its unit in it."""

    def headed(pattern: str) -> list[Column]:
        return [column for column in table.columns if re.fullmatch(pattern, column.words)]

    stamped, named = list(filter(holds_stamps, table.columns)), headed("state|value|reading|wert")
    # InfluxDB repeats the query's own start and stop in each row.
    times = headed("time(stamp)?|date ?(time)?") or stamped
    others = [n for n in table.columns if n.sample and n not in times + stamped]
    values = named[:1] or [n for n in others if n.is_numeric and len(set(n.sample)) > 1]
    if len(values) != 1:
        return table
    moments = list(zip(*(column.cells for column in times), strict=True))
    words = [n for n in others if not (n.is_numeric or n.sample[0][0].isdigit())]
    labels = [n for n in headed(_SENSOR) if named and not n.is_numeric] or [
        n for n in words if len(set(zip(moments, n.cells, strict=False))) > 1.5 * len(set(moments))
    ]
    units = [n for n in words if all(find_unit(x, "light", "power", whole=True) for x in n.sample)]
    if not (labels := labels + ((labels and headed("units?( of measurement)?")) or units)):
        return table
    names = [" ".join(row) for row in zip(*(n.cells for n in labels), strict=True)]
    if len(sensors := list(dict.fromkeys(names))) == 1:
        table.headings[values[0].number - 1] += f": {sensors[0]}"
        return replace(table)
    lines = dict(zip(moments, table.lines, strict=False))
    if not lines or len(lines) * len(sensors) > _MOST_CELLS:
        cause = f"{table.source}: holds {len(sensors)} sensors in one column"
        raise InputError(cause, "export only those for light and temperature, with their times")
    readings = dict(zip(zip(names, moments, strict=True), values[0].cells, strict=True))
    texts = [tuple(readings.get((name, moment), "") for moment in lines) for name in sensors]
    headings = [name if named else f"{name} {values[0].heading}" for name in sensors]
    headings, texts = [n.heading for n in times] + headings, [*zip(*lines, strict=True), *texts]
    return replace(table, headings=headings, texts=texts, lines=list(lines.values()))
