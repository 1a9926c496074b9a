"""Numbers as people read them."""

import math


def quantity(value: float, unit: str, full_scale: float | None = None) -> str:
    """About four digits. The prefix and decimals follow `full_scale`, so a readout keeps still."""
    size = abs(value if full_scale is None else full_scale) or 1.0
    factor, prefix = (1e3, "k") if size >= 1e4 else (1e-3, "m") if size < 0.1 else (1.0, "")
    decimals = min(max(3 - math.floor(math.log10(size / factor)), 1), 6)
    return f"{value / factor:z.{decimals}f} {prefix}{unit}"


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
