"""Finds a series' light, in whatever column and unit it is, and checks that it could be true."""

import re
from typing import NamedTuple

import numpy as np

from pvemu.errors import InputError
from pvemu.files.tables.column import Column
from pvemu.files.tables.flags import Doubt, Option
from pvemu.files.tables.headings import read_heading
from pvemu.files.tables.reading import doubt
from pvemu.files.weather.series import SUNLIKE, Series
from pvemu.files.weather.values import as_written, in_si_units, is_typed, only_rises, within
from pvemu.models.conditions import IRRADIANCE_RANGE
from pvemu.models.curve import Array
from pvemu.units import DAY, NO_UNIT, Unit, find_unit, parse_unit, plain_words, seconds_text

_DIRECT = r"direct|beam|\bb[hn]i\b|\bdni\b|\bgb ?\("
_DIFFUSE = r"diff|\bdhi\b|\bgd ?\(|(?<!all)(?<!all )sky\b"
_NEVER = re.compile(
    # A part of the light, or a model of it.
    rf"{_DIRECT}|{_DIFFUSE}|\bgr ?\(|normal|ground(?! level)|\brear\b|\bback(side)?\b"
    r"|clear|\bclr|\bcs\b|\betrn?\b|terrestrial|extra.?terr|\btoa\b|top.of"
    # Other radiation.
    r"|\buv|\bpar\b|photosyn|mol\b|\bnet(rad|\b)|upwell|outgoing|\b(sw|wave) ?(up|out)"
    r"|reflect|albedo|infra|long.?wave|\blw|thermal|\bir\b"
    # No radiation at all.
    r"|uncert|source|flag|\bqc\b|\bst?d\b|std ?dev|stdev|temp|angle|zenith|azimuth|elevation"
    r"|altitude|deg\b|°|duration|(?<!real)(?<!real.)time\b|\bnoon|hours\b|index|%"
    r"|lightning|irrig|humid|\brh\b|^wind( sp|$)"
)
_ANY_LIGHT = (
    r"irrad|\birr|solar|radia|\brad\b|srad|\bslr|strah?l[iu]ng|rayonnement|pyr|insol|light|illum"
    r"|日射|辐[射照]"
)
_TILTED = rf"\bplane\b|tilted|inclined|\bg ?tilt|(?=.*(plane|tilt|inclin)).*({_ANY_LIGHT}|glob|w/m)"
# The best first.
_KINDS = (
    (rf"\bpoa|\bgti\b|\bg ?\(i\)|globinc|^(?!.*horiz).*?({_TILTED})", ", the plane of the array"),
    (r"\bghi\b|glob|\bg ?\(h\)|sw ?d(ow|w)?n|short.?wave|\brsds\b|^horizontal", ", horizontal"),
    (rf"{_ANY_LIGHT}|^g\b", ""),
)
# Alone, these may as well name an angle or be a part of another word, so the values must agree.
_HINT = re.compile(r"(?P<plane>tilt|inclin|plane)|irr")
_OUTDOORS = re.compile(r"\bghi\b|glob|\bpoa|\bgti\b|solar|sun|sw ?d|short.?wave|pyran|\bslr")
# Those to offer, the likeliest first. 1361 W/m² is one sun in orbit.
_UNITS = "W/m2 lux kW/m2 1361W/m2 mW/cm2 klx MJ/m2 J/cm2 kJ/m2 J/m2 Wh/m2-total MJ/m2-total"
# In W/m²: the peaks of a lamp and of daylight, and what only a faulty sensor reads.
_DIM_LAMP, _DULL_DAY, _FULL_SUN, _MOST_NEGATIVE, _MOST_LIGHT = 0.1, 50.0, 1600.0, -100, 2500
_SUN_IN_MJ = 5.0  # in an hour
_UPRIGHT, _FULL_TURN = 90, 360  # in degrees
_REMEDY = "head a column irradiance, or name it with --columns irradiance=N"


class _Rank(NamedTuple):
    """Of a column that may be the whole of the light. Lower is better."""

    is_last_resort: bool
    kind: int  # its place in _KINDS
    is_guessed: bool
    is_derived: bool
    is_energy: bool
    unusable_rows: int


def read_light(series: Series) -> Array:
    """W/m² for each row."""
    reading, notes = series.reading, series.notes
    column, kind = (named, "") if (named := reading.named("irradiance")) else _find(series)
    if not column.unit and (unit := _unit_in_margins(series)):
        column.use("irradiance", unit, "stated", *column.parts[1:])
    notes.insert(1, f"irradiance from {column}{kind}")
    if [part.heading for part in series.time.parts + column.parts] != ["time_s", "irradiance"]:
        _check(series, column)
        notes += [f"{column} has no unit, so it is taken as W/m²"] * (not column.unit)
    notes += [f"the light is converted from {column.unit}"] * (column.unit.name not in ("", "W/m²"))
    if len(column.parts) == 1 and re.search(f"{_DIRECT}|{_DIFFUSE}", column.words):
        notes.append(f"{column} is only a part of the light; --columns irradiance=N+N adds two up")
    most = IRRADIANCE_RANGE[1] if is_typed(series, column) else _MOST_LIGHT
    light = within(series, column, _MOST_NEGATIVE, most)
    notes += ["negative irradiance is taken as zero"] * bool(light.min() < 0)
    return np.maximum(light, 0)


def _unit_in_margins(series: Series) -> Unit:
    """As in "Values are in Wh/m2". After a number, a unit is only that number's."""
    lines = (line for line in series.table.margins if not re.search(r"\d ?[kKM]?(W|J|lu?x)", line))
    units = {find_unit(line, "light") for line in lines} - {NO_UNIT}
    return units.pop() if len(units) == 1 else NO_UNIT


def _find(series: Series) -> tuple[Column, str]:
    table, take = series.table, series.reading.take
    columns = [] if "irradiance" in series.reading.flags.roles else series.free()
    if not any(table.headings) and 0 < len(columns) <= 2:
        roles = "light" + ", and then temperature" * len(columns[1:])
        series.notes.append(f"with no headings, what follows the time is taken as {roles}")
        return take("irradiance", columns[0], guessed=True), ""
    in_plane = [n for n in columns if re.fullmatch(r"g[bdr] ?\(i\)", n.words)]
    for texts in ({}, table.legend):
        words = {n: plain_words(texts.get(n.heading, n.heading)) for n in columns}
        ranks = {n: rank for n in columns if (rank := _rank(series, n, words[n]))}
        best = min(ranks, key=ranks.__getitem__, default=None)
        if len(in_plane) > 1 and (not best or ranks[best].is_last_resort or ranks[best].kind):
            return take("irradiance", *in_plane), _KINDS[0][1]
        if best and (rank := ranks[best]):
            # With only a unit to go by, the dimmer of two may be the diffuse light.
            sums = {n: np.nansum(as_written(series, n)) for n in ranks if ranks[n] == rank}
            is_named = any(re.search(pattern, words[best]) for pattern, _ in _KINDS)
            if is_named or 1.5 * abs(sums[best]) >= max(sums.values()):
                return take("irradiance", best, guessed=rank.is_guessed), _KINDS[rank.kind][1]
            options = [{"irradiance": str(n.number)} for n in sorted(sums, key=lambda n: -sums[n])]
            raise Doubt("no heading says which column is the whole of the light", _REMEDY, options)
    spoilt = (
        n for n in table.columns if not (n.role or n.is_numeric) and _rank(series, n, n.words)
    )
    cause = "no heading names global irradiance" if any(table.headings) else "it has no headings"
    raise Doubt(next((column.fault for column in spoilt), cause), _REMEDY, _other_columns(series))


def _other_columns(series: Series) -> list[Option]:
    """Direct and diffuse light on one plane, and then other columns, the most like days first."""
    level = [n for n in series.free() if not re.search(r"normal|\b[bd]ni\b|\(n\)|clear", n.words)]
    direct, diffuse = ([n for n in level if re.search(x, n.words)] for x in (_DIRECT, _DIFFUSE))
    sums = [f"{a.number}+{b.number}" for a, b in zip(direct[:1], diffuse, strict=False)]
    others = [n for n in level if _is_other(n.words) and not re.search(_ANY_LIGHT, n.words)]
    alone = [n for n in level if not (_NEVER.search(n.words) or n in others)]
    daily = {n: round(abs(series.daily_peak(as_written(series, n))), 1) for n in alone}
    sunny = sorted((n for n in alone if daily[n] > SUNLIKE), key=lambda n: -daily[n])
    units = [f"{n.number}:{x}" for n in sunny for x in _units_for(series, n) if x != "W/m2"]
    options = (*sums, *(n.number for n in sunny), *units, *(n.number for n in alone))
    return [{"irradiance": str(option)} for option in options]


def _rank(series: Series, column: Column, text: str) -> _Rank | None:
    unit = series.reading.stated_unit("irradiance", column)
    kinds = [n for n, (pattern, _) in enumerate(_KINDS) if re.search(pattern, text)]
    hint = None if unit or kinds else _HINT.search(text)
    if _NEVER.search(text) or not (unit or ((kinds or hint) and not _is_other(text))):
        return None
    values = as_written(series, column)
    known = values[np.isfinite(values)]
    if hint and not _is_sunshine(known):
        return None
    is_rough = re.search("lx|candle", unit.name) or re.search(r"illum|forecast|\bnwp\b", text)
    is_flat = not known.any() or (hint and known.min() > 0.1 * known.max())
    sizes = np.abs(values) * (1 if unit.energy else unit.factor)
    return _Rank(
        is_last_resort=bool(is_rough or is_flat),
        kind=0 if hint and hint["plane"] else min(kinds, default=len(_KINDS) - 1),
        is_guessed=bool(hint),
        is_derived=column.is_secondary or bool(re.search("accum|cumul|energy|instant", text)),
        is_energy=unit.energy,
        unusable_rows=int(np.sum(~(sizes < _MOST_LIGHT))),
    )


def _is_sunshine(values: Array) -> bool:
    """Too large for any angle; or for a panel's tilt, and going smoothly from night to night."""
    if (peak := values.max(initial=0)) <= _UPRIGHT or values.min() < _MOST_NEGATIVE:
        return False
    is_day = abs(values[[0, -1]]).max() < 0.1 * peak and abs(np.diff(values)).max() < peak / 2
    return bool(peak > _FULL_TURN or is_day)


def _is_other(text: str) -> bool:
    """Such as the solar voltage, a plant's kilowatt-hours or a sensor's raw signal."""
    electrical = read_heading(text).quantity in ("voltage", "current", "density", "power")
    is_light = re.search(r"radia|\bghi\b|\bpoa\b|\bslr", text)
    is_signal = re.search(r"mol\b|\b(m[va]|volts|adc|counts|electricity)\b|[(\[]v[)\]]", text)
    return bool(is_signal or ((electrical or find_unit(text, "power")) and not is_light))


def _check(series: Series, column: Column) -> None:
    light, unit = in_si_units(series, column), column.unit
    if not (light := light[np.isfinite(light)]).size:
        return
    counts_days = series.is_dated or series.step == series.time.unit.factor == DAY
    # Two bright rows a day apart are only the ends of a steady light.
    is_meant = (light.size == 2 and light.max() > _DULL_DAY) or (
        column.confirmed and unit.factor == 1
    )
    if counts_days and series.step >= 20 * 3600 and not is_meant:
        span = "a day" if series.step < 1.5 * DAY else f"in {seconds_text(series.step)}"
        cause = f"{column} has one value {span}: these are {'daily ' * (span == 'a day')}totals"
        remedy = "use hourly data, or a made-up day such as day:lat=48"
        raise InputError(f"{cause} or means, which do not say when the sun shone", remedy)
    if oddity := _oddity(series, column, light):
        units = _units_for(series, column)
        # A share of one sun reaches exactly 1, where a measurement seldom does.
        units.sort(key=lambda name: not (light.max() == 1 and "1361" in name))
        raise doubt(column, oddity, column.options(*units, unit.name.replace("²", "2") or "W/m2"))


def _units_for(series: Series, column: Column) -> list[str]:
    """Those in which it would be a lamp's light or the sun's."""
    found, running = [], _is_running(series, column)
    for name, unit in ((name, parse_unit(name, "light")) for name in _UNITS.split()):
        peak = np.nanpercentile(in_si_units(series, column, unit), 99.5)
        if unit.running == running and (series.begins or not unit.energy):
            found += [name] * bool((_DIM_LAMP if name == "lux" else _DULL_DAY) < peak < _FULL_SUN)
    return found


def _oddity(series: Series, column: Column, light: Array) -> str | None:
    unit, peak, lit = column.unit, light.max(), np.sum(light > 0)
    if not unit and _is_other(column.words):
        return "is headed as something other than light"
    if (not unit or unit.energy) and not column.confirmed and _is_running(series, column):
        return "only ever rises, as a running total does"
    # A few such rows are a sensor's faults, and someone who writes a table may mean them.
    blinding = np.sum(light > (_FULL_SUN if series.begins and not unit else IRRADIANCE_RANGE[1]))
    if blinding > max(lit / 2, 1) or (blinding > max(2, lit / 20) and not column.confirmed):
        return f"reaches {peak:,.0f} W/m², far above full sun"
    if column.confirmed or unit.name not in ("", "W/m²"):
        return None
    if (outdoors := _OUTDOORS.search(column.words)) and not unit:
        most, is_sun = _SUN_IN_MJ, series.has_shape or series.is_dated
    else:
        most, is_sun = _FULL_SUN / 1e3, bool(outdoors or not unit) and _is_gradual(series, light)
    if is_sun and _DULL_DAY / 1e3 < peak < most:
        return f"peaks at {peak:.3g} W/m², too little for daylight"
    if not unit and series.is_dated and series.covers_a_day and light.min() >= 20:
        return f"never falls below {light.min():.0f} W/m², even at midnight"
    return None


def _is_running(series: Series, column: Column) -> bool:
    """A sum of sunlight stands still in the dark, where a ramp would go on."""
    values = as_written(series, column)
    rests = np.sum((np.diff(values) == 0) & (values[1:] > 0)) >= 3
    return bool(rests) and series.covers_a_day and only_rises(values, 8)


def _is_gradual(series: Series, light: Array) -> bool:
    """The sun comes and goes by degrees over hours, where a lamp is on or off."""
    if series.duration < 6 * 3600 or not series.has_shape or light.max() <= 0:
        return False
    shares = light / light.max()
    lit = shares[shares > 0.05]
    return bool(shares.min() < 0.3 and np.mean(lit < 0.75) > 0.25 and len(set(lit.round(1))) >= 5)
