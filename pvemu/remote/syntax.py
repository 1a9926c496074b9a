"""What a solar array simulator adds to the SCPI parser: names, channel lists and more errors."""

import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

from pvemu.errors import InputError
from pvemu.scpi import Interpreter, ScpiError, number, switch, word

MOST_COMMANDS = 100  # on one line
LONGEST_NAME = 100
_LONGEST_NUMBER = 64
_QUOTED = re.compile(r""""([^"]*)"|'([^']*)'""")
_PRINTABLE = re.compile(r"[\t -~]*")
_CHANNELS = re.compile(r"\s*(\d{1,3})\s*(?::\s*(\d{1,3})\s*)?")


class Refusal(ScpiError):
    """An entry for the error queue, with the reason in words."""

    @classmethod
    def of(cls, error: ScpiError | InputError) -> "Refusal":
        if isinstance(error, InputError):
            return cls(-222, str(error))
        return cls(error.code, error.reason)

    def __str__(self) -> str:
        return f"{self.title}: {self.reason}" if self.reason else self.title

    @property
    def text(self) -> str:
        """With nothing that a client would take for the end of a field."""
        return re.sub(r'[^ -~]|[",]', "", str(self).replace(";", " -"))[:255]


class TooMuch(Refusal):
    """Of a request for more than is in force, which may therefore stay so."""


class Command(NamedTuple):
    """One of a line's commands, in capitals. It has no `header` if it is unknown."""

    text: str
    header: str | None = None
    parameters: str = ""
    listed: frozenset[int] = frozenset()  # the outputs that it names

    @property
    def has_values(self) -> bool:
        return bool(self.parameters.partition("(@")[0].strip())


@dataclass(frozen=True)
class Arguments:
    """One command's values, and the outputs that it addresses, counted from 0."""

    values: list[str]
    channels: list[int]

    def exactly(self, count: int) -> list[str]:
        if len(self.values) != count:
            raise Refusal(-109 if len(self.values) < count else -108)
        return self.values

    def number(self, unit: str, lowest: float, highest: float, **named: float) -> float:
        """`named` gives MAX or DEF a value other than the highest and the lowest."""
        (text,) = self.exactly(1)
        value = read_number(text, unit, lowest, highest)
        return named.get(text[:3], value)

    def word(self, *choices: str) -> str:
        return word(*self.exactly(1), *choices)

    def switch(self) -> bool:
        return switch(*self.exactly(1))

    def name(self) -> str:
        """As it was written if it was in quotes, and else in capitals."""
        (text,) = self.exactly(1)
        if quoted := re.fullmatch('"([0-9A-F]*)"', text):
            text = bytes.fromhex(quoted[1]).decode()
        elif '"' in text:
            raise Refusal(-151)
        if len(text) > LONGEST_NAME or not text.isprintable():
            raise Refusal(-151, f"a name has up to {LONGEST_NAME} printable characters")
        return text


def read_number(text: str, unit: str, lowest: float, highest: float) -> float:
    # The parser's time grows with the square of a number's length.
    if len(text) > _LONGEST_NUMBER:
        raise Refusal(-104)
    return number(text, unit, lowest, highest)


def read_arguments(parameters: str, outputs: int) -> Arguments:
    """With no channel list, a command is for the first output."""
    values, marked, listed = parameters.partition("(@")
    channels = {0: None}
    if marked:
        values, channels = values.rstrip().removesuffix(","), {}
        for item in listed.removesuffix(")").split(",", outputs):
            if not (found := _CHANNELS.fullmatch(item)) or not listed.endswith(")"):
                raise Refusal(-224, "write a channel list as (@1) or (@1:2)")
            first, last = int(found[1]), int(found[2] or found[1])
            if not 1 <= first <= last <= outputs:
                raise Refusal(-222, f"the channels are 1 to {outputs}")
            channels |= dict.fromkeys(range(first - 1, last))
    return Arguments([each.strip() for each in values.split(",")] if values else [], [*channels])


class Parser:
    """Knows headers as a manual writes them: `[SOURce:]VOLTage[:LEVel]?`."""

    def __init__(self, headers: Iterable[str], outputs: int) -> None:
        self._outputs = outputs
        self._interpreter = Interpreter({header: partial(_name, header) for header in headers})

    def split(self, line: str) -> list[Command]:
        if max(line.count(";"), (line.count('"') + line.count("'")) // 2) >= MOST_COMMANDS:
            raise Refusal(-223, f"a line may have {MOST_COMMANDS} commands")
        bare = _QUOTED.sub("", line)
        if '"' in bare or "'" in bare:
            raise Refusal(-151, "a quote is not closed")
        if not _PRINTABLE.fullmatch(bare):
            raise Refusal(-101)
        # In hexadecimal, a name keeps its case and its punctuation through the interpreter.
        line = _QUOTED.sub(lambda found: f'"{found[0][1:-1].encode().hex()}"', line)
        found, commands = self._interpreter.commands(line), []
        for (text, *_), (handler, given) in zip(unparsed(line), found, strict=True):
            header, listed = None, []
            with suppress(ScpiError):
                header = handler(given)
            with suppress(ScpiError):
                listed = read_arguments(given, self._outputs).channels if "(@" in given else []
            commands.append(Command(text, header, given, frozenset(listed)))
        return commands


def unparsed(line: str) -> Iterator[Command]:
    return (Command(text.strip().lstrip(":")) for text in line.upper().split(";") if text.strip())


def _name(header: str, _: str) -> str:
    return header
