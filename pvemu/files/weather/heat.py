"""Finds the cells' temperature in a series, or works it out from the air's and the wind."""

import re
from itertools import product

import numpy as np

from pvemu.files.tables.column import Column
from pvemu.files.tables.headings import read_heading
from pvemu.files.tables.reading import doubt
from pvemu.files.weather.series import Series
from pvemu.files.weather.values import as_written, in_si_units, is_typed, within
from pvemu.models.conditions import TEMPERATURE_RANGE
from pvemu.models.curve import Array

_DRY_BULB = r"dry.?bulb|\b(dbt|t ?db|t ?dry)\b"
_TEMPERATURE = re.compile(
    rf"^t\b|^t ?(2 ?m|amb|air|mod|cell|pv)|{_DRY_BULB}|air ?t|气温|温度|気温"
    r"|°\s?[cf]\b|\bdeg ?[cf]\b|^ambient[\W\d]*([cfk]|avg|mean)?\W*$"
)
_CELL = re.compile(r"(\b|^t)(cell|mod(ule?)?|panel|pv|bom)(\b|temp|[ab\d]\b)|zell|modultemp")
_AIR = re.compile(
    rf"\bair|ambient|\bt? ?amb|{_DRY_BULB}|\bt ?2 ?m\b|\btair|(@ ?| )2 ?m\b"
    r"|luft|au(ss|ß)en|\bout|气温|気温"
)
# An instrument's own temperature, or that of something else.
_NEITHER = re.compile(
    r"dew|wet(\b|.?b)|soil|logger|\bcr\d|source|uncert|dome|flag|batt|^ptemp|\bcpu|board"
    r"|inverter|\bst?d\b|pyr|radiometer|cabinet|heat.?sink|\b(ghi|dni|dhi|psp|pir|nip)\b"
    # These may as well say which module it is, or where on it.
    rf"|^(?!.*({_CELL.pattern})).*(\bbody|case|housing|enclosure|ground|\btilt)"
    r"|\b(cmp?|smp|chp|shp|cgr?|cnr|sr|ms|spn)[ -]?\d|water|\bsea\b|\bsky|road|colou?r"
    r"|feel|apparent|chill|index|coef|wind\b|dir\b|angle|zenith|azimuth|elevation"
)
_INDOORS = re.compile(r"indoor|inside|internal|innen|^in temp|temp ?in[fc]?$")
_WIND = re.compile(
    r"wind.?(sp|vel|gesch)|^wspd\b(?! (so|un))|^ws ?\d*m?\b|^wind( ?[(\[].*| mph| kph)?$"
)
_AIR_RANGE = -89.9, 98.9  # 99 and 99.9 stand for a missing value
# In °C. No weather station has recorded hotter air.
_HOTTEST_AIR, _HOTTEST_NIGHT, _HOTTEST_CELL, _LEAST_KELVINS = 57.0, 45.0, 100.0, 200.0


def cell_temperature(air: Array | float, irradiance: Array, wind: Array | float = 1.0) -> Array:
    """Faiman's model, with the coefficients of IEC 61853-2 for an open rack."""
    return air + irradiance / (25.0 + 6.84 * wind)


def read_cell_temperature(series: Series, light: Array) -> Array | None:
    """°C for each row."""
    reading, notes = series.reading, series.notes
    if (column := reading.named("cell") or reading.named("air") or _find(series)) is None:
        remedy = "; --columns air=N or cell=N names one" * bool(series.free())
        notes.insert(2, f"cell temperature is left to the run, as no column gives it{remedy}")
        return None
    celsius = in_si_units(series, column)
    _check(series, column, celsius, light)
    low, high = _AIR_RANGE if column.role == "air" and series.begins else TEMPERATURE_RANGE
    if not (is_typed(series, column) or np.any((celsius >= low) & (celsius <= high))):
        notes.append(f"{column} holds no temperatures, and is not used")
        return None
    if column.unit.name not in ("", "°C"):
        notes.append(f"the temperature is converted from {column.unit}")
    celsius = within(series, column, low, high)
    if column.role == "cell":
        notes.insert(2, f"cell temperature from {column}")
        return celsius
    winds = sorted(series.free(), key=lambda n: n.is_secondary)
    found = (reading.take("wind", n) for n in winds if _WIND.search(n.words))
    wind = reading.named("wind") if "wind" in reading.flags.roles else next(found, None)
    speed = in_si_units(series, wind) if wind else np.ones(light.size)
    speed[~((speed >= 0) & (speed < 60))] = 1  # a light breeze, where there is no reading
    source = f"the air's in {column} and {f'the wind in {wind}' if wind else 'a wind of 1 m/s'}"
    notes.insert(2, f"cell temperature derived from {source}; --columns cell=N uses one as it is")
    return np.minimum(cell_temperature(celsius, light, speed), TEMPERATURE_RANGE[1])


def _find(series: Series) -> Column | None:
    """The cells' if there is one, or else the air's."""
    take, named, free = series.reading.take, series.reading.flags.roles, series.free()
    roles = {role: words for role, words in (("cell", _CELL), ("air", _AIR)) if role not in named}
    if not any(series.table.headings) and len(free) == 1 and not named.keys() - {"time"}:
        return take("cell", free[0], guessed=True)
    heats = [n for n in free if not _NEITHER.search(n.words) and _is_temperature(n)]
    heats.sort(key=lambda n: (bool(_INDOORS.search(n.words)), n.is_secondary))
    for role, column in product(roles, heats):
        if roles[role].search(column.words) and np.isfinite(as_written(series, column)).any():
            return take(role, column)
    # A bare "temperature" is the cells' in pvemu's own file, and the air's in a station's.
    return take("air" if series.begins else "cell", heats[0]) if heats and len(roles) > 1 else None


def _is_temperature(column: Column) -> bool:
    # A bare degree sign is as often an angle's.
    kinds = read_heading(column.words.replace("°", "")).quantity, column.unit_in_cells.kind
    return "temperature" in kinds or bool(_TEMPERATURE.search(column.words))


def _check(series: Series, column: Column, celsius: Array, light: Array) -> None:
    known = np.isfinite(celsius) & ~np.isin(celsius, (99, 99.9, 999, 999.9))
    is_air, units, bare = column.role == "air", ("F", "C"), not column.unit
    if (
        column.confirmed
        or not known.any()
        or not (series.is_dated or (is_air and series.has_shape))
    ):
        return
    # A few spikes are a sensor's faults, and say nothing of its unit.
    high, usual = np.percentile(celsius[known], [98, 50])
    dark, bare_cells = celsius[known & (light == 0)], bare and series.has_shape and not is_air
    if bare and _LEAST_KELVINS < usual < 400:
        cause, units = f"is about {usual:.0f}, as in kelvins", ("K", "0.1C")
    elif is_air and high > _HOTTEST_AIR and usual < _LEAST_KELVINS:
        cause = f"would put the air at {high:.0f} °C"
    elif bare_cells and dark.size > 3 and np.median(dark) > _HOTTEST_NIGHT:
        cause = f"would put the cells at {np.median(dark):.0f} °C in the dark"
    elif bare_cells and high > _HOTTEST_CELL and light.max() < 1300:  # brighter light is in orbit
        cause = f"would put the cells at {high:.0f} °C"
    elif bare and usual > 25 and re.search(r"(?i)mph\b|in ?hg", " ".join(series.table.headings)):
        cause = "stands among American units"
    else:
        return
    raise doubt(column, cause, column.options(*units) + column.options(*units, role="cell"))
