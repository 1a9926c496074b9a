"""Lets one pvemu at a time drive an output, and lets `pvemu off` past it."""

import os
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager, suppress

from pvemu.drivers.commands.identification import Identification
from pvemu.drivers.links.same_instrument import cable_of, place_of
from pvemu.drivers.links.visa import VisaLink, full_address
from pvemu.drivers.safety.claims import Claim, Holding, current_claims, is_held, lock_on, revoke
from pvemu.errors import InstrumentError

# Long enough for a guard to switch off an instrument that answers.
GUARD_SECONDS = 5.0
# A holder that is waiting for a reply lends its link only after that.
ASKING_SECONDS = 3.0
_LONGEST_LOAN = 20.0
_POLL_SECONDS = 0.05


class OutputLock:
    """Claims the channels, and only then opens `link`: merely asking can upset another run.

    Call `confirm` with the identity before sending anything else.
    """

    def __init__(self, resource: str, library: str | None, channels: list[int | None]) -> None:
        address = full_address(resource, library)
        self._holding = Holding(Claim.on(address, channels, "run"))
        self._closing = threading.Event()
        with ExitStack() as cleanup:
            cleanup.callback(self._holding.release)
            self._claim()
            self.link = cleanup.enter_context(closing(VisaLink(address, library)))
            threading.Thread(target=self._lend, name="pvemu-lock", daemon=True).start()
            cleanup.callback(self._closing.set)
            self._cleanup = cleanup.pop_all()

    def confirm(self, identified: Identification) -> None:
        """The instrument answers, so from here on its output is no longer an old guard's care."""
        before = self._holding.claim
        self._holding.claim = mine = before.knowing(identified)
        self._claim(waited_for=before)
        with current_claims() as claims:
            guards = [other for other in claims if _is_guard_in_the_way(other, mine)]
            for guard in guards:
                if not guard.channels <= mine.channels:
                    raise InstrumentError(
                        "the guard of an earlier run is still switching off channel "
                        f"{min(guard.channels)} of {guard.address}",
                        "run `pvemu off`, and try again in half a minute",
                    )
            for guard in guards:
                revoke(guard)

    def close(self) -> None:
        self._cleanup.close()

    def _claim(self, waited_for: Claim | None = None) -> None:
        mine = self._holding.claim
        with current_claims() as claims:
            for other in claims:
                if other.holder == "run" and other.clashes_with(mine):
                    self._holding.release()  # now, or two that start together could both give way
                    raise _in_use(mine, other)
            self._holding.publish()
        _wait_for_guards(
            [
                other
                for other in claims
                if _is_guard_in_the_way(other, mine)
                and not (waited_for and other.clashes_with(waited_for))
            ]
        )

    def _lend(self) -> None:
        wanted, lent = (self._holding.claim.file(suffix) for suffix in ("wanted", "lent"))
        while not self._closing.wait(2 * _POLL_SECONDS):
            self._holding.keep_fresh()
            with suppress(OSError):
                if wanted.exists() and is_held(wanted):
                    with self.link.lent():
                        lent.touch(exist_ok=False)
                        _wait_until(lambda: not is_held(wanted), _LONGEST_LOAN)
                        lent.unlink(missing_ok=True)


@contextmanager
def borrowed_link(resource: str, library: str | None) -> Iterator[VisaLink]:
    """For switching off. Runs at that address step aside, and nothing about locks can stop it."""
    address = full_address(resource, library)
    with ExitStack() as cleanup:
        with suppress(InstrumentError, OSError):
            cable = cable_of(place_of(address))
            with current_claims() as claims:
                here = [claim for claim in claims if cable_of(claim.place) == cable]
            runs = [claim for claim in here if claim.holder == "run"]
            for run in runs:
                cleanup.enter_context(lock_on(run.file("wanted")).acquire(timeout=ASKING_SECONDS))
            _wait_until(lambda: all(run.file("lent").exists() for run in runs), ASKING_SECONDS)
            if not runs:
                _wait_for_guards(here)
        yield cleanup.enter_context(closing(VisaLink(address, library)))


def _is_guard_in_the_way(other: Claim, mine: Claim) -> bool:
    return other.holder == "guard" and other.clashes_with(mine)


def _wait_for_guards(guards: list[Claim]) -> None:
    def gone() -> bool:
        with current_claims() as claims:
            return not {guard.name for guard in guards} & {claim.name for claim in claims}

    if guards:
        _wait_until(gone, GUARD_SECONDS)


def _wait_until(condition: Callable[[], bool], seconds: float) -> None:
    deadline = time.monotonic() + seconds
    while not condition() and time.monotonic() < deadline:
        time.sleep(_POLL_SECONDS)


def _in_use(mine: Claim, other: Claim) -> InstrumentError:
    ours = other.process == os.getpid()
    who = "another emulator in this program" if ours else f"another pvemu (process {other.process})"
    where = "" if other.address == mine.address else f", as {other.address}"
    shared = mine.channels & other.channels
    why = "" if shared else ", and on this instrument or cable their commands would mix"
    channel = min(shared or other.channels)
    return InstrumentError(
        f"channel {channel} of {mine.address} is in use by {who}{where}{why}",
        "close that one first",
    )
