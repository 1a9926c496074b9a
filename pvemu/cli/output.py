"""Where text goes, and the exit codes."""

import json
import math
import re
import sys
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path
from typing import Any

import typer

from pvemu.errors import InputError, PvemuError, ReplayError, parts_of
from pvemu.files.results.background_writer import BackgroundWriter

BAD_INPUT = 2
INSTRUMENT_FAULT = 3
FAILED_CHECK = 4
KEY_POINTS = {"voc": "V", "isc": "A", "vmp": "V", "imp": "A", "pmp": "W"}
# Whether the command line has --json. It holds even if the rest of the line cannot be parsed.
as_json = ContextVar("as_json", default=False)


def exit_code(error: PvemuError) -> int:
    if isinstance(error, ReplayError):
        return FAILED_CHECK
    return BAD_INPUT if isinstance(error, InputError) else INSTRUMENT_FAULT


def printable(text: str) -> str:
    """One line, with no control character from a file or an instrument to act on the terminal."""
    return "".join(character if character.isprintable() else "?" for character in text)


def note(text: str) -> None:
    """A line for the user, on standard error. A lost terminal is no reason to fail."""
    with suppress(OSError):
        print(printable(text), file=sys.stderr, flush=True)


def cause_then_remedy(heading: str, notice: str) -> list[str]:
    """The cause, and under it each sentence of the remedy."""
    cause, remedy = parts_of(notice)
    sentences = re.split(r"(?<=\.) (?=[A-Z])", remedy) if remedy else []
    return [heading + cause, *(" " * len(heading) + sentence for sentence in sentences)]


class Notes(BackgroundWriter):
    def warn(self, notice: str) -> None:
        self.put("".join(printable(line) + "\n" for line in cause_then_remedy("warning: ", notice)))

    def note(self, text: str) -> None:
        self.put(printable(text) + "\n")


@contextmanager
def notes_from_the_loop(*, lossless: bool) -> Iterator[Notes]:
    """Standard error, by way of a thread: a pipe that nobody reads must not stop the loop."""
    notes = Notes(lambda text: print(text, end="", file=sys.stderr, flush=True), lossless=lossless)
    try:
        yield notes
    finally:
        notes.close()


def show(*lines: str) -> None:
    """The result in words, which give way to JSON on standard output."""
    for line in lines:
        if as_json.get():
            note(line)
        else:
            print(printable(line), flush=True)


def show_json(**result: object) -> None:
    """The result for a program, if --json asks for it."""
    if as_json.get():
        print(json.dumps(_finite(result), allow_nan=False), flush=True)


def attributes(source: object, names: Iterable[str]) -> dict[str, Any]:
    return {name: getattr(source, name) for name in names}


def note_each(heading: str, texts: Iterable[object]) -> None:
    for text in texts:
        note(f"{heading}{text}")


def note_saved(*paths: Path | None) -> None:
    note_each("Saved ", filter(None, paths))


def conclude(result: Mapping[str, object], problem: str | None, code: int) -> None:
    """End a command that has a result even if it failed."""
    if problem:
        fail(problem, code, result)
    else:
        show_json(**result)
    raise typer.Exit(code)


def fail(problem: str, code: int, result: Mapping[str, object] | None = None) -> int:
    note(f"error: {problem}")
    show_json(**{**(result or {}), "error": problem})
    return code


def _finite(value: object) -> object:
    """JSON has no infinity, so it becomes null."""
    if isinstance(value, Mapping):
        return {key: _finite(item) for key, item in value.items()}
    return None if isinstance(value, float) and not math.isfinite(value) else value
