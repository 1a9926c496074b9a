"""Which quantity a column's heading names."""

import re
from functools import lru_cache
from typing import Literal, NamedTuple

from pvemu.units import find_unit, plain_words

Quantity = Literal[
    "voltage", "current", "density", "power", "irradiance", "temperature",
    "isc", "voc", "imp", "vmp", "other",
]  # fmt: skip

_SUFFIX = r"(pv|out|in|meas|load|panel|cell|module|raw|dc|bus|solar|opc|stc|light|dark)?"
# Whole words, in the languages that sweeps turn up in.
_WORDS: dict[Quantity, str] = {
    "other": r"time|zeit|czas|temps|date|duty|index|resist.*|widerstand|ohms?|count|step|pwm",
    "power": r".*power.*|leistung|puissance|poten[cz]i?a|moc|watts?|мощность|功率",
    "irradiance": r"irr.*|.*strahlung|insolation|ghi|poa|gti",
    "temperature": r".*temp.*|t(cell|mod|module)",
    "density": r".*density.*|.*dichte",
    "voltage": r".*volt.*|.*spann(ung|ing).*|ten[st][iãa].*|napi[eę].*|napět.*|potential|bias|ewe"
    r"|напряжение|напруга|.*[电電][压壓圧].*|전압|gerilim",
    "current": r".*curr.*|.*str(o|oo|ö)m.*|courant|corr(i?ente)|pr[aą]d|proud|intensi(té|dad)"
    r"|(milli|micro)?amp(s|[eè]res?|erage)?|ток|струм|.*[电電]流.*|전류|ak[ıi]m",
}
_LETTERS: dict[Quantity, str] = {
    "voltage": f"[vue]{_SUFFIX}",
    "current": f"i{_SUFFIX}",
    "density": f"j{_SUFFIX}",
    "power": f"p{_SUFFIX}",
    "irradiance": "g|ee",
    "temperature": "tc|tm",
}
_KEY_POINTS: dict[Quantity, str] = {
    "isc": "i(sc|cc|k)|shortcircuitcurrent",
    "voc": "[vu](oc|xx|l)|opencircuitvoltage",
    "imp": "i(mpp?|pm|opt|pmax)",
    "vmp": "[vu](mpp?|pm|opt|pmax)",
}
# These also tell a lit curve from a dark one, so they count only where nothing else does.
_LIGHT_WORDS = {"light", "illumination", "intensity"}
_SECONDARY = re.compile(
    r"\bset|set\b|control|limit|target|soll|program|shunt|\bref|compliance|range"
    r"|\b(std?|sd|sem|err|unc|var|min|max|hi|high|low|peak|gust|delta|d[iuvj])\b"
    r"|std ?dev|stdev|deviation|sigma|error|uncert|variance|noise|abweich|m(in|ax)imum"
    r"|forecast|\bnwp\b|[\u03c3\u03b4±]"
)
_UNIT_WORD = re.compile(r"([munk]?|[^\x00-\x7f])[vaw]")
_CONDITION = re.compile(r"\d ?([mk]?w|k?lu?x|suns?)\b")  # as in "Current at 200 lux"


class Heading(NamedTuple):
    quantity: Quantity | None
    secondary: bool = False  # a setting, spread, extreme or forecast, beside the measurement


@lru_cache(maxsize=4096)
def read_heading(heading: str) -> Heading:
    text = plain_words(heading)
    return Heading(_quantity(text, heading), bool(_SECONDARY.search(text)))


def _quantity(text: str, heading: str) -> Quantity | None:
    if find_unit(text, "density"):
        return "density"
    measured = _CONDITION.sub("", text)
    if (unit := find_unit(measured, "light")) and not unit.energy:
        return "power" if re.match(r"p(?![a-z])|power", text) else "irradiance"
    words = re.findall(r"[^\W\d_]+", text)
    # A first letter is the quantity's own, where a later one is a unit or a sample's name.
    names = [w for n, w in enumerate(words) if not _UNIT_WORD.fullmatch(w) or (n, w) == (0, "v")]
    if named := _named(names, text):
        return named
    # The A of "Cell A" is no unit, where that of "cell_A" is.
    sure = measured[:-1] if re.search(r"\w \w$", heading) else measured
    by_unit: tuple[Quantity, ...] = ("voltage", "current", "power")
    for quantity in by_unit:
        if (unit := find_unit(sure, quantity)) and not unit.energy:
            return quantity
    return "irradiance" if _LIGHT_WORDS & set(words) else None


def _named(words: list[str], text: str) -> Quantity | None:
    for quantity, pattern in _KEY_POINTS.items():
        # A scan's direction or its conditions may follow.
        if re.fullmatch(f"({pattern})(stc|opc|fwd?|re?v|forward|reverse)?", "".join(words)):
            return quantity
    if "°" in text or (words[:1] == ["t"] and words[-1] in ("c", "k", "degc")):
        return "temperature"
    # What a heading ends in is nearer its meaning than the sample's name that it starts with.
    for quantity in ("power", "density", "voltage", "current", "irradiance"):
        if any(re.fullmatch(_WORDS[quantity], word) for word in words):
            return quantity
    for word in words[:1] + words[-1:]:
        for quantity, pattern in _LETTERS.items():
            if re.fullmatch(pattern, word):
                return quantity
    for quantity in ("other", "temperature"):
        if any(re.fullmatch(_WORDS[quantity], word) for word in words):
            return quantity
    return None
