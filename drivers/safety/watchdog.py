"""An instrument's own watchdog, whose settings may outlive a power cycle and so are put back."""

import hashlib
import json
import re
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

from pvemu.control.clock import VirtualClock
from pvemu.drivers.commands.connection import Connection
from pvemu.errors import InputError, InstrumentError
from pvemu.files.folders import config_folder
from pvemu.files.text import write_atomically

_WORD = re.compile(r"[A-Za-z]{1,12}|\+?\d{1,6}(\.\d{1,6})?", re.ASCII)


class Watchdog:
    """The old settings are also kept on disk, in case nothing is left alive to put them back."""

    def __init__(self, connection: Connection, displaced: Mapping[str, str] | None = None) -> None:
        self._connection = connection
        self._armed = False
        self._on_disk = not isinstance(connection.clock, VirtualClock)
        self.displaced = dict(displaced or (self._recall() if self._on_disk else {}))

    def present(self) -> bool:
        """Whether the instrument has one. Some series of a family do not."""
        wanted = self._connection.family.protection.watchdog
        return bool(wanted) and all(self._connection.knows(f"{name}?", _word) for name in wanted)

    def remember(self) -> None:
        wanted = self._connection.family.protection.watchdog
        if wanted and not self.displaced:
            self.displaced = {name: self._read(name) for name in wanted}
            self._keep()

    def arm(self) -> None:
        if self._armed:  # the instrument stores every write, and its memory wears
            return
        self.remember()  # another channel that has stopped meanwhile has put them back
        self._armed = True
        if not self._write(self._connection.family.protection.watchdog):
            self._connection.notify("the supply's own watchdog could not be armed")

    def restore(self) -> None:
        """Never raises: it runs once the output is off, when there may be a fault to report."""
        self._armed = False
        if not self.displaced:
            return
        with suppress(InstrumentError):
            self._connection.take_control()  # a watchdog that has fired has ended remote control
            if self._write(dict(reversed(self.displaced.items()))):
                self.displaced = {}
                self._keep()
                return
        self._connection.notify(
            "the supply's watchdog settings could not be put back; run `pvemu off` to do it"
        )

    def _write(self, settings: Mapping[str, str]) -> bool:
        for _ in range(2):
            self._connection.send_all(f"{name} {value}" for name, value in settings.items())
            if all(_same(self._read(name), value) for name, value in settings.items()):
                return True
        return False

    def _read(self, name: str) -> str:
        """The middle of three answers, since a cut "ON" or "300" still looks like a setting."""
        return sorted(self._connection.ask(f"{name}?", _word) for _ in range(3))[1]

    def _keep(self) -> None:
        with suppress(OSError, InputError):
            if self._on_disk and self.displaced:
                self._note().parent.mkdir(parents=True, exist_ok=True)
                write_atomically(self._note(), json.dumps(self.displaced))
            elif self._on_disk:
                self._note().unlink()

    def _note(self) -> Path:
        digest = hashlib.sha256(self._connection.identified.identity.encode()).hexdigest()
        return config_folder() / "watchdogs" / f"{digest[:16]}.json"

    def _recall(self) -> dict[str, str]:
        wanted = self._connection.family.protection.watchdog
        with suppress(OSError, ValueError, LookupError, TypeError):
            kept = json.loads(self._note().read_bytes()) if wanted else {}
            if all(_word(kept[name]) for name in wanted):
                return {name: kept[name] for name in wanted}
        return {}


def _word(reply: str) -> str | None:
    return reply if _WORD.fullmatch(reply) else None


def _same(first: str, second: str) -> bool:
    def plain(word: str) -> float | str:
        word = {"ON": "1", "OFF": "0"}.get(word.upper(), word.upper())
        return word if word.isalpha() else float(word) if _word(word) else word

    return plain(first) == plain(second)
