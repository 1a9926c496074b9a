"""Work that needs a supply to itself, as a probe or a trace does."""

from collections.abc import Callable
from functools import partial
from typing import Any

from PySide6.QtCore import QObject, Signal

from pvemu.bench.bench import Bench
from pvemu.errors import OutputStateError, PvemuError
from pvemu.gui.session import Session
from pvemu.gui.status import State

SWITCH_OFF_FIRST = "The bench is in use. Switch the output off, and end any test or remote control."


class Loan(QObject):
    """Runs on the session's thread. `done` is given the result, or what went wrong."""

    _ended = Signal(object)

    def __init__(
        self, parent: QObject, session: Session, name: str, done: Callable[[Any], None]
    ) -> None:
        super().__init__(parent)
        self._session, self._name, self._done = session, name, done
        self.busy = False
        self._ended.connect(self._deliver)

    def start(self, work: Callable[..., object], bench: Bench, *, energises: bool) -> None:
        """`work` takes the `bench`, and `cancelled`, which tells it when "off" is asked for."""
        self.busy, output = True, self._session.shown
        work = partial(work, bench=bench, cancelled=lambda: not output.wanted_on)
        state = State.PROBING_LIVE if energises else State.PROBING
        self._session.lend(partial(self._work, work), bench.only, state)

    def _work(self, work: Callable[[], object]) -> None:
        outcome: object = f"the {self._name} failed"
        try:
            outcome = work()
        except PvemuError as error:
            outcome = error
            if isinstance(error, OutputStateError):
                raise
        finally:
            self._ended.emit(outcome)

    def _deliver(self, outcome: object) -> None:
        self.busy = False
        self._done(outcome)
