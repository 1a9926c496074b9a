"""SCPI as an instrument reads it, for the server and the simulator alike.

It covers headers in short and long form, compound messages, parameters and the error queue.
"""

import re
from collections import deque
from collections.abc import Callable, Iterator, Mapping
from functools import cache, lru_cache

# Takes the parameters' text, and returns the reply if it is a query.
Handler = Callable[[str], str | None]

UNKNOWN = -113
_QUEUE_DEPTH = 20
_NUMBER = re.compile(r"([-+]?(?:\d+(?:\.\d*)?|\.\d+)(?:E[-+]?\d+)?)\s*([A-Z]*)", re.ASCII)
_PREFIXES = {"": 1.0, "M": 1e-3, "U": 1e-6, "K": 1e3}
_ERROR_TEXTS = {
    -101: "Invalid character",
    -104: "Data type error",
    -108: "Parameter not allowed",
    -109: "Missing parameter",
    -113: "Undefined header",
    -131: "Invalid suffix",
    -141: "Invalid character data",
    -151: "Invalid string data",
    -200: "Execution error",
    -201: "Invalid while in local",
    -221: "Settings conflict",
    -222: "Data out of range",
    -223: "Too much data",
    -224: "Illegal parameter value",
    -225: "Out of memory",
    -256: "File name not found",
    -300: "Device-specific error",
    -350: "Queue overflow",
    301: "PV Above OVP",
    302: "PV Below UVL",
    304: "OVP Below PV",
    315: "Settings conflict",
    320: "VMP must be less than VOC",
    321: "IMP must be less than or equal to ISC",
    322: "VMP or IMP too small",
    326: "Table not found",
    550: "Command not allowed in local",
    803: "Not permitted with OUTPUT off",
    826: "Attempt to exceed power limit",
}


class ScpiError(Exception):
    def __init__(self, code: int, reason: str = "") -> None:
        self.code, self.title, self.reason = code, _ERROR_TEXTS[code], reason

    def __str__(self) -> str:
        return self.title.lower()


class Interpreter:
    """Runs messages against headers written as in a manual: `[SOURce:]VOLTage[:LEVel]?`."""

    def __init__(self, handlers: Mapping[str, Handler]) -> None:
        self._patterns = [(_compile(header), handler) for header, handler in handlers.items()]
        self._find = lru_cache(maxsize=256)(self._search)
        self.commands = lru_cache(maxsize=64)(lambda message: tuple(self._split(message)))
        self.errors: deque[int] = deque()
        self.event_status = 0

    def _split(self, message: str) -> Iterator[tuple[Handler, str]]:
        """Each command's handler and parameters."""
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
            yield self._find(header) or _unknown, words[1].strip() if len(words) > 1 else ""

    def report(self, code: int) -> None:
        self.event_status |= 32 if -200 < code < 0 else 16
        if len(self.errors) < _QUEUE_DEPTH:
            self.errors.append(code)
        else:
            self.errors[-1] = -350

    def next_error(self, none: str = '0,"No error"', form: str = '{code},"{text}"') -> str:
        if not self.errors:
            return none
        code = self.errors.popleft()
        return form.format(code=code, text=_ERROR_TEXTS[code])

    def clear_status(self) -> None:
        self.errors.clear()
        self.event_status = 0

    def read_event_status(self) -> str:
        status, self.event_status = self.event_status, 0
        return str(status)

    def _search(self, header: str) -> Handler | None:
        return next((run for pattern, run in self._patterns if pattern.fullmatch(header)), None)


def _unknown(_: str) -> None:
    raise ScpiError(UNKNOWN)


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


def word(parameters: str, *choices: str) -> str:
    if parameters not in choices:
        raise ScpiError(-224 if parameters else -109)
    return parameters


def switch(parameters: str) -> bool:
    return word(parameters, "ON", "OFF", "1", "0") in ("ON", "1")


@cache
def _compile(header: str) -> re.Pattern[str]:
    pattern = header.replace("*", r"\*").replace("?", r"\?").replace("[", "(?:").replace("]", ")?")
    return re.compile(re.sub(r"[a-z]+", lambda tail: f"(?:{tail[0].upper()})?", pattern))
