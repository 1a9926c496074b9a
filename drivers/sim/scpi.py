"""SCPI syntax: headers in short and long form, compound messages, parameters, the error queue."""

import re
from collections import deque
from collections.abc import Callable, Iterator, Mapping
from functools import lru_cache

# Takes the parameters' text, and returns the reply if it is a query.
Handler = Callable[[str], str | None]

_QUEUE_DEPTH = 20
_NUMBER = re.compile(r"([-+]?(?:\d+\.?\d*|\.\d+)(?:E[-+]?\d+)?)\s*([A-Z]*)", re.ASCII)
_PREFIXES = {"": 1.0, "M": 1e-3, "U": 1e-6, "K": 1e3}
_ERROR_TEXTS = {
    -104: "Data type error",
    -108: "Parameter not allowed",
    -109: "Missing parameter",
    -113: "Undefined header",
    -131: "Invalid suffix",
    -221: "Settings conflict",
    -222: "Data out of range",
    -224: "Illegal parameter value",
    -350: "Queue overflow",
}


class ScpiError(Exception):
    def __init__(self, code: int) -> None:
        self.code = code


class Interpreter:
    """Runs messages against headers written as in a manual: `[SOURce:]VOLTage[:LEVel]?`."""

    def __init__(self, handlers: Mapping[str, Handler]) -> None:
        self._patterns = [(_compile(header), handler) for header, handler in handlers.items()]
        self._find = lru_cache(maxsize=256)(self._search)
        self.errors: deque[int] = deque()
        self.event_status = 0

    def commands(self, message: str) -> Iterator[tuple[Handler | None, str]]:
        """Each command's handler (None if unknown) and parameters."""
        path = ""
        for unit in message.upper().split(";"):
            if not (words := unit.split(maxsplit=1)):
                continue
            header = words[0]
            if not header.startswith("*"):
                # A header continues from the last one's branch. Like most instruments, this
                # one tries the root too.
                if header.startswith(":") or not self._find(path + header):
                    header = header.removeprefix(":")
                else:
                    header = path + header
                path = header[: header.rfind(":") + 1]
            yield self._find(header), words[1].strip() if len(words) > 1 else ""

    def execute(self, handler: Handler | None, parameters: str) -> str | None:
        try:
            if handler is None:
                raise ScpiError(-113)
            return handler(parameters)
        except ScpiError as error:
            self.event_status |= 32 if error.code > -200 else 16
            if len(self.errors) < _QUEUE_DEPTH:
                self.errors.append(error.code)
            else:
                self.errors[-1] = -350
            return None

    def next_error(self) -> str:
        if not self.errors:
            return '0,"No error"'
        code = self.errors.popleft()
        return f'{code},"{_ERROR_TEXTS[code]}"'

    def _search(self, header: str) -> Handler | None:
        return next((run for pattern, run in self._patterns if pattern.fullmatch(header)), None)


def bare(action: Callable[[], str | None]) -> Handler:
    """A handler for a command that takes no parameter."""

    def handler(parameters: str) -> str | None:
        if parameters:
            raise ScpiError(-108)
        return action()

    return handler


def number(parameters: str, unit: str, lowest: float, highest: float) -> float:
    if not parameters:
        raise ScpiError(-109)
    if "," in parameters:
        raise ScpiError(-108)
    if parameters in ("MIN", "MINIMUM", "DEF", "DEFAULT"):
        return lowest
    if parameters in ("MAX", "MAXIMUM"):
        return highest
    if not (found := _NUMBER.fullmatch(parameters)):
        raise ScpiError(-104)
    prefix = found[2].removesuffix(unit)
    if found[2] and (prefix == found[2] or prefix not in _PREFIXES):
        raise ScpiError(-131)
    value = float(found[1]) * _PREFIXES[prefix]
    if not lowest <= value <= highest:
        raise ScpiError(-222)
    return value


def switch(parameters: str) -> bool:
    if parameters not in ("ON", "OFF", "1", "0"):
        raise ScpiError(-224 if parameters else -109)
    return parameters in ("ON", "1")


def _compile(header: str) -> re.Pattern[str]:
    pattern = header.replace("*", r"\*").replace("?", r"\?").replace("[", "(?:").replace("]", ")?")
    return re.compile(re.sub(r"[a-z]+", lambda tail: f"(?:{tail[0].upper()})?", pattern))
