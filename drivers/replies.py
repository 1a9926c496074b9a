"""Numbers and states, to and from the text on the wire."""

import re
from decimal import ROUND_FLOOR, Decimal

_NUMBER = re.compile(r"([-+]?(?:\d+\.?\d*|\.\d+)(?:E[-+]?\d+)?) ?[VA]?", re.IGNORECASE | re.ASCII)
# SCPI reports an overload as 9.9E37 and "not a number" as 9.91E37.
_IMPLAUSIBLE = 1e9
_STATES = {"1": True, "+1": True, "ON": True, "0": False, "+0": False, "OFF": False}


def parse_number(reply: str) -> float | None:
    found = _NUMBER.fullmatch(reply)
    return float(found[1]) if found and abs(float(found[1])) < _IMPLAUSIBLE else None


def parse_state(reply: str) -> bool | None:
    return _STATES.get(reply.upper())


def is_error(reply: str) -> bool:
    """Whether an error queue's entry is anything but "no error"."""
    return bool(reply) and not re.match(r"[-+]?0+(?![\d.])|\W*no error", reply, re.IGNORECASE)


def format_setting(value: float) -> str:
    """Six significant digits, rounded down so that no limit is passed, and never an exponent."""
    # Twelve digits first, so that a fitted 44.699999999999996 is sent as 44.7.
    exact = Decimal(f"{value:.12g}")
    step = Decimal(1).scaleb(max(exact.adjusted() - 5, -7))
    return f"{exact.quantize(step, ROUND_FLOOR).normalize():f}"
