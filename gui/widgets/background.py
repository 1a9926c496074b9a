"""Slow work, kept off the window's thread."""

import threading
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from PySide6.QtCore import QObject, Signal

from pvemu.errors import PvemuError


class Background(QObject):
    """Only the latest piece of work is answered: `done` gets its result or its PvemuError."""

    _finished = Signal(int, object)

    def __init__(self, parent: QObject, done: Callable[[Any], None]) -> None:
        super().__init__(parent)
        self.busy = False
        self._done, self._latest = done, 0
        self._turn = threading.Lock()
        self._finished.connect(self._deliver)

    def start(self, work: Callable[[], Any]) -> None:
        self._latest, self.busy = self._latest + 1, True
        threading.Thread(target=self._work, args=(self._latest, work), daemon=True).start()

    def _work(self, number: int, work: Callable[[], Any]) -> None:
        with self._turn:
            if number != self._latest:
                return
            try:
                result = work()
            except PvemuError as error:
                result = error
            with suppress(RuntimeError):  # the window has been closed
                self._finished.emit(number, result)

    def _deliver(self, number: int, result: object) -> None:
        if number == self._latest:
            self.busy = False
            self._done(result)
