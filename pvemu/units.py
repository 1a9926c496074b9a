"""Numbers and units, as people write and read them."""

import math
import re
import unicodedata
from collections.abc import Mapping
from functools import lru_cache
from typing import Any, NamedTuple

# Daylight's luminous efficacy (Michael, Johnston and Moreno, 2020, doi:10.21595/jme.2020.21667).
# A lamp's differs, but the factor cancels where a panel's rating and its light are both in lux.
LUX_PER_W_M2 = 120.0
LIGHT_REMEDY = 'give W/m², such as 800, or add a unit, such as "200 lux"'
DAY = 86400.0


class Unit(NamedTuple):
    """A value times `factor`, plus `offset`, is in SI units, or for a temperature in °C."""

    name: str
    factor: float = 1.0
    offset: float = 0.0
    energy: bool = False  # of light or of power: joules in each row
    running: bool = False  # energy that is added up from row to row, as on a meter
    kind: str = ""

    def __bool__(self) -> bool:
        return bool(self.name)

    def applied(self, values: Any) -> Any:
        return values * self.factor + self.offset

    def __str__(self) -> str:
        return self.name + (", a running total" if self.running else " a row" * self.energy)

    def times(self, factor: float) -> "Unit":
        return self._replace(name=f"{factor:g} {self.name}", factor=factor * self.factor)


NO_UNIT = Unit("")
_PREFIXES = {"": 1.0, "k": 1e3, "m": 1e-3, "u": 1e-6, "n": 1e-9}
_PREFIX_WORDS = {"kilo": "k", "milli": "m", "micro": "u"}
_PREFIX = r"(?<![a-z])(?P<prefix>kilo|milli|micro|[kmun]?)"
_PER = r" ?(?:/|per|[·*.])? ?\(?(?:sq(?:uare)?\.? ?)?(?P<area>c?m)"
_AREA = rf"(?:{_PER}(?:et(?:er|re)s?)?(?:\W{{0,3}}2|sq|\b))"
_RATE = r"(?: ?(?:/|per) ?(?P<rate>[dh])[a-z]*)?"
_WATT, _HOUR = rf"{_PREFIX}w(?:atts?)?", r"[- ]?h(?:rs?|ours?)?"
_NO_AREA = r"((?<=[km]w)s)?(?![a-z])(?! ?/ ?(c?m|o))"
_WATT_HOUR, _JOULE = Unit("Wh", 3600, energy=True), Unit("J", energy=True)
# Anything foreign just before a V or an A is a micro sign from another code page.
_ANY_PREFIX = r"(?<![a-zà-ž])(?P<prefix>[kmun]?|(?<=[ (\[/])[^\x00-\x7f]{1,2})"
# Each kind's spellings, in plain words and the surest first.
_SPELLINGS: dict[str, list[tuple[str, Unit]]] = {
    "light": [
        (rf"{_WATT}{_HOUR}(?:{_AREA}|(?=/h)){_RATE}", _WATT_HOUR),
        (rf"{_PREFIX}j(?:oules?)?(?:{_AREA}|(?=/h)){_RATE}", _JOULE),
        (rf"(?<![a-z])cal{_AREA}{_RATE}", Unit("cal", 4.184, energy=True)),
        (rf"{_WATT}{_AREA}", Unit("W")),
        (r"\bfc\b|foot.?candles?|lum ?/ ?ft", Unit("foot-candles", 10.764 / LUX_PER_W_M2)),
        (r"\b(?P<prefix>k)lu?x\b", Unit("lx", 1 / LUX_PER_W_M2)),
        (r"lux\b(?<!flux)|\blx\b|illuminance", Unit("lx", 1 / LUX_PER_W_M2)),
        (rf"(langleys?|\bly\b){_RATE}", Unit("langleys", 41_840, energy=True)),
        (r"\bsuns\b", Unit("suns", 1e3)),
    ],
    "power": [
        (rf"{_WATT}{_HOUR}{_NO_AREA}", _WATT_HOUR),
        (rf"{_WATT}(?!{_HOUR}\b){_NO_AREA}", Unit("W")),
        (r"\bj\b|joules?", _JOULE),
    ],
    "density": [(rf"{_PREFIX}a{_PER}\S{{0,2}}? ?2", Unit("A"))],
    **{
        kind: [
            (spelling, Unit(symbol.upper()))
            for spelling in (
                rf".*[(\[] ?(in )?{_ANY_PREFIX}{symbol} ?[)\]]",
                rf"\b(?<!\d )(?P<prefix>[mu]){symbol}(?![^\W\d])",  # not "at 5 mV"
                rf"{_PREFIX} ?{word}s?\b",
                rf"{_ANY_PREFIX}{symbol}[\W\d]*$",
            )
        ]
        for kind, symbol, word in (("voltage", "v", "volt"), ("current", "a", "amp(ere)?"))
    },
    "time": [
        (r"\bhhmm\b", Unit("hhmm")),  # 930 for half past nine
        (r"\b(ms|msec|millis(econds?)?)\b", Unit("ms", 1e-3)),
        (r"\b(us|micros(econds?)?)\b", Unit("µs", 1e-6)),
        (r"\b(s|secs?|seconds?|[a-z]{2}sec)\b", Unit("s")),
        (r"\bmin(ute)?s?\b", Unit("min", 60.0)),
        (r"\b(h|hrs?|hours?)\b", Unit("h", 3600.0)),
        (r"(?<!of )\b(d|days?)\b", Unit("d", DAY)),
    ],
    "temperature": [
        (form.format(spelling), unit)
        # The C of "Module C temperature (F)" is no unit.
        for form in (r"° ?({})", r"({})([)\]]|$)", "{}")
        for spelling, unit in (
            (r"(\b|deg|temp|temperature)c\b|celsius", Unit("°C")),
            (r"(\b|deg|temp|temperature)f\b|fahrenheit", Unit("°F", 1 / 1.8, -32 / 1.8)),
            (r"(?<!type )(\b|deg|temp)k\b(?!.?type)|kelvin", Unit("K", 1, -273.15)),
        )
    ],
    "speed": [
        (r"km(/h)?|kph", Unit("km/h", 1 / 3.6)),
        (r"mph|miles", Unit("mph", 0.44704)),
        (r"\bk(no)?ts?\b|\bkn\b", Unit("knots", 0.51444)),
        (r"m ?/ ?s|\bm ?s\b|\bmps\b|met(er|re)s", Unit("m/s")),
    ],
}
_RESPELLINGS = (
    (r"(?<=[a-z])(?=[kKm]Wh?\b)", " "),  # PowerkW
    (r"(?i)(current|voltage|^[ivu])(?=[mu][av](?![a-z]))", r"\1 "),  # CurrentmA
    (r"(?<![^\W_])nA(?![^\W\d_])", "(nA)"),  # "na" is a word too
    (r"(?i)\b(k|m(?= a\W*$)) (wh?|a)\b", r"\1\2"),
)
_CYRILLIC = {"в": "v", "мв": "mv", "а": "a", "ма": "ma", "мка": "ua", "вт": "w"}  # noqa: RUF001
_NUMBER_AND_UNIT = re.compile(r"([-+]?[\d.,]+(?:e[-+]?\d+)?) ?([^\d.,].*)")
_PERHAPS_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2},\d{3}")


def plain_words(text: str) -> str:
    """In lower case, with single spaces, ² as 2, µ as u, and a unit apart from its quantity."""
    text = unicodedata.normalize("NFKC", text[:500]).replace("Â", "").replace("_", " ")
    text = text.replace("\N{MINUS SIGN}", "-").replace("\N{GREEK SMALL LETTER MU}", "u")
    for pattern, replacement in _RESPELLINGS:
        text = re.sub(pattern, replacement, text)
    words = " ".join(text.casefold().split())
    return re.sub(r"\w+", lambda word: _CYRILLIC.get(word[0], word[0]), words)


@lru_cache(maxsize=4096)
def find_unit(text: str, *kinds: str, whole: bool = False) -> Unit:
    """A unit of one of `kinds`, or of any, that the text mentions, or that is the `whole` of it."""
    words = plain_words(text)
    for kind in kinds or _SPELLINGS:
        for spelling, unit in _SPELLINGS[kind]:
            if found := (re.fullmatch if whole else re.search)(spelling, words):
                unit = _qualified(unit._replace(kind=kind), found.groupdict(), text)
                tenths = re.search(r"[(\[](?:in )?(0\.0?1) ?(?!m\b(?!/))[^\d\s]", text)
                return unit.times(float(tenths[1])) if tenths else unit
    return NO_UNIT


def _qualified(unit: Unit, parts: dict[str, str | None], text: str) -> Unit:
    """With the prefix, the area and the rate that its spelling has."""
    prefix = parts.get("prefix") or ""
    prefix = prefix if prefix in _PREFIXES else _PREFIX_WORDS.get(prefix, "u")
    name, factor = prefix.replace("u", "µ") + unit.name, _PREFIXES[prefix] * unit.factor
    if prefix == "m" and (unit.name == "J" or (unit.kind == "power" and "MW" in text)):
        name, factor = f"M{unit.name}", 1e6 * unit.factor
    if "area" in parts:
        name += f"/{parts['area'] or 'm'}²"
        factor *= 1e4 if parts["area"] == "cm" else 1
    if rate := parts.get("rate"):
        per, seconds = ("a day", DAY) if rate == "d" else ("an hour", 3600)
        return unit._replace(name=f"{name} {per}", factor=factor / seconds, energy=False)
    return unit._replace(name=name, factor=factor)


def parse_unit(text: str, kinds: str) -> Unit:
    """As a user gives one: perhaps with a factor before it, and after an energy, "-total"."""
    found = re.fullmatch(r"(\d{0,9}\.?\d{1,9}(?:e-?\d\d?)?)?(.+?)((-|, a running )total)?", text)
    unit = find_unit(found[2], *kinds.split()) if found else NO_UNIT
    if not (found and unit and float(found[1] or 1)) or (found[3] and not unit.energy):
        return NO_UNIT
    return (unit.times(float(found[1])) if found[1] else unit)._replace(running=bool(found[3]))


def rounded(value: float, digits: int) -> float:
    """To so many significant digits."""
    return float(f"{value:.{digits}g}")


def quantity(value: float, unit: str, full_scale: float | None = None) -> str:
    """About four digits. The prefix and decimals follow `full_scale`, so a readout keeps still."""
    size = abs(value if full_scale is None else full_scale) or 1.0
    factor, prefix = prefix_for(size)
    decimals = min(max(3 - math.floor(math.log10(size / factor)), 1), 6)
    return f"{value / factor:z.{decimals}f} {prefix}{unit}"


def prefix_for(size: float) -> tuple[float, str]:
    """The factor and the prefix in which a number so large reads best."""
    prefixes = ((1e4, 1e3, "k"), (0.1, 1.0, ""), (1e-3, 1e-3, "m"))
    return next(((f, name) for least, f, name in prefixes if size >= least), (1e-6, "µ"))


def light_text(irradiance: float, *, lux: bool) -> str:
    return f"{irradiance * LUX_PER_W_M2:g} lux" if lux else f"{irradiance:g} W/m²"


def percent(share: float, decimals: int = 1) -> str:
    return f"{100 * share:z.{decimals}f} %"


def parse_decimal(text: str) -> float | None:
    """A number as typed, with a decimal point or a decimal comma. None if it is not one."""
    text = text.strip().replace(",", ".").replace("\N{MINUS SIGN}", "-")
    try:
        value = float(text)
    except ValueError:
        return None
    return None if math.isnan(value) or "_" in text else value


def prefixed(unit: str) -> dict[str, float]:
    """A unit under each prefix, as `parse_quantity` takes them."""
    return {prefix + unit.lower(): factor for prefix, factor in _PREFIXES.items()}


def parse_quantity(text: str, units: Mapping[str, float]) -> float | None:
    """A number times its unit's factor. None if it has no unit, or not one of these.

    `units` are spelt in plain lower case, as in "uw/cm2" and "mv/k"; the text need not be.
    """
    number, unit = _number_and_unit(text)
    unit = re.sub(r"/(°|o|deg)?[ck]$", "/k", re.sub(r"[ ^]", "", unit))
    return None if number is None or unit not in units else number * units[unit]


def parse_light(text: str) -> float | None:
    """The W/m² of a light with its unit, such as "200 lux" or "136.7 mW/cm²"."""
    number, name = _number_and_unit(text)
    unit = find_unit(name, "light", whole=True)
    return None if number is None or not unit or unit.energy else number * unit.factor


def _number_and_unit(text: str) -> tuple[float | None, str]:
    plain = unicodedata.normalize("NFKC", text[:100]).lower().replace("\u03bc", "u")
    plain = re.sub("^[\N{MINUS SIGN}\N{EN DASH}] ?", "-", " ".join(plain.split()))
    found = _NUMBER_AND_UNIT.fullmatch(plain)
    if found is None or _PERHAPS_THOUSANDS.fullmatch(found[1]):
        return None, ""
    return parse_decimal(found[1]), found[2]


def efficiency_text(share: float, uncertainty: float | None, decimals: int = 1) -> str:
    """With its uncertainty in points, where one is stated."""
    return percent(share, decimals) + (f" ± {100 * uncertainty:.1f}" if uncertainty else "")


def seconds_text(seconds: float) -> str:
    """Such as 42 s, 3 min 20 s or 4 h 26 min."""
    whole = round(seconds) if math.isfinite(seconds) else 0
    if whole >= 3 * 86400:
        return f"{whole / 86400:.4g} days"
    if whole < 120:
        return f"{whole} s"
    return (
        f"{whole // 60} min {whole % 60} s"
        if whole < 3600
        else f"{whole // 3600} h {whole % 3600 // 60} min"
    )


def time_unit(duration: float) -> tuple[float, str]:
    """The seconds in the unit that suits an axis so long, and its name."""
    units = ((86400.0, "days"), (3600.0, "h"), (60.0, "min"))
    return next((unit for unit in units if duration > 4 * unit[0]), (1.0, "s"))
