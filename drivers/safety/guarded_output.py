"""An output as the guard's process knows it: how to switch it off, and whom to warn."""

import os
import sys
import threading
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, suppress
from typing import Any

from pvemu.control.alarm import show_on_the_desktop
from pvemu.control.clock import RealClock
from pvemu.control.supply import Limits
from pvemu.drivers.commands.connection import Connection
from pvemu.drivers.commands.family import Family
from pvemu.drivers.commands.identification import Identification, IdentityQuery
from pvemu.drivers.commands.resistance import leave_no_resistance
from pvemu.drivers.links.link import Wire
from pvemu.drivers.links.visa import VisaLink
from pvemu.drivers.safety import shutdown
from pvemu.drivers.safety.claims import Claim, Holding, current_claims
from pvemu.drivers.safety.watchdog import Watchdog
from pvemu.errors import InstrumentError, PvemuError

_RETRY_SECONDS = 0.1
_ALARM_SECONDS = 3.0
_PATIENCE = 30.0
_WRITE_SECONDS = 1.0


class _NotNeededError(Exception):
    """pvemu has confirmed the output off after all, or a new run has taken it over."""


class GuardedOutput:
    """It holds a claim from the start, so that a new run knows to wait for it."""

    def __init__(self, order: dict[str, Any]) -> None:
        self.address: str = order["address"]
        self.thread: int = order["thread"]
        self.patience: float = order["patience"]
        self.release_seconds: float = order["release_seconds"]
        self.silence = 0.0
        self._order = order
        wire, wake, identify = order["identity_query"]
        query = IdentityQuery(Wire(*wire), tuple(wake), identify)
        family = Family.check(order["family"])
        self._identified = Identification("", family, order["identity"], query, recognised=True)
        claim = Claim.on(self.address, [order["channel"]], "guard").knowing(self._identified)
        self.place = claim.place
        self._holding = Holding(claim)
        self._stood_down = self._alarmed = False
        with suppress(InstrumentError), current_claims():  # guarding matters more
            self._holding.publish()

    def wait_on(self, seconds: float) -> None:
        self.silence += seconds
        self._holding.keep_fresh()

    def stand_down(self) -> None:
        self._stood_down = True
        self._holding.release()

    def try_to_switch_off(self) -> str | None:
        """Returns what stands in the way, if it is worth another try."""
        try:
            self._switch_off()
        except PvemuError as error:
            return error.cause.removeprefix(shutdown.ALARM)
        except _NotNeededError:
            return None
        self.stand_down()
        off = f"pvemu was killed, hung or gave up; the output of {self.address} is now off"
        warn(off, urgent=self._alarmed)
        return None

    def raise_alarm(self, cause: str) -> None:
        if not self._alarmed:
            self._alarmed = True
            warn(
                f"THE OUTPUT OF {self.address} MAY STILL BE ON: {cause}; "
                "switch it off at its front panel",
                urgent=True,
            )

    def _switch_off(self) -> None:
        identified, order = self._identified, self._order
        self._require_need()
        with closing(VisaLink(self.address, order["library"])) as link:
            link.configure(identified.identity_query.wire)
            connection = Connection(
                link, RealClock(), identified, order["channel"], on_activity=self._require_need
            )
            connection.in_remote = True
            connection.pause()  # pvemu's last setting may have been a moment ago
            connection.send_blind(identified.family.commands.output_off)
            connection.resume()
            shutdown.switch_off(connection, patience=0, limits=Limits(*order["limits"]))
            leave_no_resistance(connection)
            Watchdog(connection, order["displaced"]).restore()
            connection.release()

    def _require_need(self) -> None:
        """Called before every command."""
        if self._stood_down or self._holding.revoked:
            raise _NotNeededError


def switch_all_off(
    outputs: list[GuardedOutput], on_failure: Callable[[GuardedOutput], None]
) -> None:
    """Instruments all at once, so that none holds up another; each one's outputs in turn."""

    def insist(place: str) -> None:
        left = [output for output in outputs if output.place == place]
        began = time.monotonic()
        while left and time.monotonic() < began + _PATIENCE:
            for output in left.copy():
                if (cause := output.try_to_switch_off()) is None:
                    left.remove(output)
                    continue
                on_failure(output)
                if time.monotonic() > began + _ALARM_SECONDS:
                    output.raise_alarm(cause)
                time.sleep(_RETRY_SECONDS)
        for output in left:
            warn(f"giving up; THE OUTPUT OF {output.address} MAY STILL BE ON", urgent=False)

    with ThreadPoolExecutor(len(outputs) or 1) as pool:
        workers = [pool.submit(insist, place) for place in {output.place for output in outputs}]
    for worker in workers:
        worker.result()  # a failure of its own must still reach the user


def warn(text: str, *, urgent: bool) -> None:
    """On standard error; and if it is `urgent` and nobody may be reading that, on the desktop."""

    def write() -> None:
        with suppress(OSError):
            os.write(2, f"\npvemu guard: {text}\n".encode(errors="replace"))

    # On Windows its console is a hidden one of its own.
    if urgent and (sys.platform == "win32" or not os.isatty(2)):
        show_on_the_desktop(f"pvemu guard: {text}")
    # A full pipe must not keep an output on.
    writer = threading.Thread(target=write, daemon=True)
    writer.start()
    writer.join(_WRITE_SECONDS)
