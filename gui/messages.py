"""Wording for the window, where there are fields and buttons in place of flags."""

import math
import re
from collections.abc import Iterable

from pvemu.errors import LimitError, PvemuError, parts_of
from pvemu.support import manual_pages

_WINDOW_WORDS = {
    "--max-voltage": "your voltage limit of",
    "--max-current": "your current limit of",
    "give --series-resistance": "set the Bench tab's resistance to",
    "and run the profile that it saves": "or open the profile of an earlier trace",
    "run `pvemu dark-panel`": "choose Output › Trace a covered panel",  # noqa: RUF001
    "with `pvemu dark-panel`": "from the Output menu",
    "with --instrument ideal": "on the ideal simulator",
    "give --controller onboard": "choose the onboard controller on the Bench tab",
    "--controller onboard": "the onboard controller",
    "--channel": "channel",
    "add --others-free": "tick “Other outputs are free” on the Bench tab",
    "run `pvemu probe` with --new-supply and --save-bench": "click Forget on the Bench tab",
    "run `pvemu probe`": "click Probe",
    "--load-resource": "its address on the Bench tab",
    "--start and a later --end": "From and a later To",
    "--start and --end": "From and To",
    "--columns air=N or cell=N names one": "choose one under Columns…",
    "--columns cell=N uses one as it is": "under Columns… you can choose the cells' own",
    "--columns": "Columns",
    "--rows": "Rows",
    "--area CM2": "Area",
    "--area": "Area",
    "add --force": "tick “Use it even so”",
    "--date-order": "Dates",
    "--decimal": "Decimal mark",
    "--consumption": "the consumption",
    "add --segments 0": "switch the segments off",
    "--allow": "Allowed hosts",
    "--identity": "the identity",
    "--driver": "the driver",
    "run with --trace": "open the SCPI tab",
}


def window_words(text: str) -> str:
    for flag, words in _WINDOW_WORDS.items():
        text = text.replace(flag, words)
    return re.sub(r"`pvemu manual ([\w-]+)`", _page_in_help, text)


def _page_in_help(named: re.Match[str]) -> str:
    return f"“{manual_pages().get(named[1], named[1])}” in the Help menu's manual"


def cause_and_remedy(error: BaseException | str) -> tuple[str, str]:
    if not isinstance(error, PvemuError | str):
        return (
            f"Internal error; switching the output off ({type(error).__name__}: {error}).",
            "Save your work and restart pvemu. The details are on its standard error.",
        )
    parts = parts_of(error) if isinstance(error, str) else (error.cause, error.remedy)
    cause, remedy = map(window_words, parts)
    if isinstance(error, LimitError):
        remedy = "scale it to fit, or use a smaller panel or a higher limit"
    return _sentence(cause), _sentence(remedy)


def warning_text(error: BaseException | str) -> str:
    return "⚠ " + " ".join(cause_and_remedy(error))


def identity_text(identity: str) -> str:
    return identity[:120].replace(",", ", ")


def ratings_text(ratings: Iterable[float]) -> str:
    """Of volts, amps and perhaps watts, those that are known."""
    pairs = zip(ratings, "VAW", strict=False)
    return ", ".join(f"{most:g} {unit}" for most, unit in pairs if math.isfinite(most))


def _sentence(text: str) -> str:
    # A file's name or an address keeps its own spelling.
    first = text.partition(" ")[0]
    return text and (text[0].upper() if first.isalpha() else text[0]) + text[1:] + "."
