"""The station runs a bench. The Python API, the commands, the window and the server all use it.

It owns the connections, the guard and each output's state. One output is a bench of one.
"""

import atexit
import math
import os
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, ExitStack, contextmanager
from functools import partial

from pvemu.bench.bench import Bench, naming, require_distinct
from pvemu.control.samples import Sample
from pvemu.errors import InputError, OutputStateError, require_positive
from pvemu.files.results.log import Recording
from pvemu.station.connector import Connector
from pvemu.station.output import Callbacks, Output, require_within_limits
from pvemu.station.plan import Plan
from pvemu.station.scheduler import RealTime, VirtualTime
from pvemu.station.supplies import supplies_of
from pvemu.station.switch import OutputState
from pvemu.station.switching_off import switch_off_afresh

Outputs = Sequence[Output] | None  # None stands for all


class Station:
    """Creating one connects the chosen outputs, each with its plan, and switches them off.

    A fault on any output switches all of them off. With `named`, messages and logs say which
    output they are about. The callbacks may come on any thread.
    """

    def __init__(
        self,
        bench: Bench,
        plans: Sequence[Plan],
        *,
        named: bool = False,
        on_sample: Callable[[Output, Sample], None] | None = None,
        on_notice: Callable[[str], None] | None = None,
        trace: Callable[[str], None] | None = None,
        on_change: Callable[[], None] = lambda: None,
    ) -> None:
        self.bench, self.named = bench, named or bench.several
        self.outputs: list[Output] = []
        self.faults: dict[str, BaseException] = {}  # since the latest start, by output
        self._first_to_fail: Output | None = None
        self._scheduler = VirtualTime() if bench.fast else RealTime()
        self._connector, self.closed = Connector(), False

        def callbacks_of(place: int, name: str | None) -> Callbacks:
            before, after = (f"output {name}: ", f"  ({name})") if self.named else ("", "")
            return Callbacks(
                lambda sample: on_sample(self.outputs[place], sample) if on_sample else None,
                lambda notice: on_notice(before + notice) if on_notice else None,
                (lambda line: trace(line + after)) if trace else None,
                on_change,
            )

        require_distinct(bench.chosen, simulated_too=False)
        for setup, plan in zip(bench.chosen, plans, strict=True):
            with self.naming(setup.name):
                require_within_limits(plan, setup)
        supplies = supplies_of(bench)
        with ExitStack() as on_failure:
            on_failure.callback(self._connector.close)
            for place, (setup, plan) in enumerate(zip(bench.chosen, plans, strict=True)):
                supply, callbacks = supplies[setup.name], callbacks_of(place, setup.name)
                with self.naming(setup.name):
                    self.outputs.append(Output(setup, plan, supply, self._connector, callbacks))
            on_failure.pop_all()
        atexit.register(self.close)

    @property
    def running(self) -> bool:
        return any(output.running for output in self.outputs)

    @property
    def unconfirmed(self) -> list[Output]:
        return [output for output in self.outputs if output.state is OutputState.UNCONFIRMED]

    def naming(self, *names: str | None) -> AbstractContextManager[None]:
        return naming(*names if self.named else ())

    def recording(self, path: str | os.PathLike[str], outputs: Outputs = None) -> Recording:
        """A log for all outputs, or a plain one for a lone one of them."""

        def live() -> list[str]:
            return [output.name for output in self.outputs if output.running]

        names_outputs = self.named and (outputs is None or len(outputs) > 1)
        return Recording(path, live if names_outputs else None, lossless=self.bench.fast)

    def start(
        self,
        outputs: Outputs = None,
        duration: float | None = None,
        log: str | os.PathLike[str] | None = None,
        cancelled: Callable[[], bool] = lambda: False,
    ) -> None:
        """Check them all, switch them on, and return once each has a first sample.

        A stop that is requested from here on is heeded, and so is `cancelled`, which is asked on
        this thread until they are ready. Either way, nothing goes on.
        """
        chosen = outputs or self.outputs
        for output in chosen:
            with self.naming(output.name):
                output.require_idle()
            output.switch.stop_wanted = False

        def heed_cancelling() -> None:
            if cancelled():
                self.request_stop(chosen)

        require_positive("--duration", duration)
        self._switch_off([output for output in chosen if output in self.unconfirmed])
        self._report(self.outputs)  # whatever went wrong before, and has not been raised
        self.faults, self._first_to_fail = {}, None
        recording = None if log is None else self.recording(log, outputs)
        with self._all_off_if_interrupted():
            runs = [each.new_run(duration, recording, partial(self._fail, each)) for each in chosen]
            heed_cancelling()
            self._scheduler.start(runs, heed_cancelling)
        self.wait(0, chosen)

    def wait(self, seconds: float, outputs: Outputs = None) -> None:
        """Let time pass, until they have ended at the latest. Raises a fault once all are off."""
        if not seconds >= 0:
            raise InputError(f"cannot wait {seconds} seconds", "give zero or more")
        chosen = outputs or self.outputs
        with self._all_off_if_interrupted():
            self._await(chosen, seconds)
        if any(output.switch.fault for output in chosen):
            self._report(chosen)
        for output in chosen if self.bench.fast else ():
            if output.recording:
                output.recording.flush()

    def run(
        self, outputs: Outputs, duration: float | None, log: str | os.PathLike[str] | None
    ) -> None:
        for output in outputs or self.outputs:
            output.require_an_end(duration)
        self.start(outputs, duration, log)
        self.wait(math.inf, outputs)
        self.end_runs(outputs)

    def request_stop(self, outputs: Outputs = None) -> None:
        """Safe from any thread."""
        for output in outputs or self.outputs:
            output.request_stop()

    def end_runs(self, outputs: Outputs = None) -> None:
        """Like `stop`, for whoever has just watched them run: one that has ended is left so."""
        self._stop(outputs or self.outputs, idle_too=False)

    def stop(self, outputs: Outputs = None) -> None:
        """Return once each is confirmed off, afresh. Raises any fault not yet raised."""
        self._stop(outputs or self.outputs, idle_too=True)

    def close(self) -> None:
        """Switch off and disconnect. An output that stays unconfirmed is left to the guard."""
        try:
            self._stop(self.outputs, idle_too=True, closing=True)
        finally:
            # If Ctrl-C cut the wait short, the loops still need their links to switch off.
            if not (self.running or self.closed):
                self.closed = True
                for output in self.outputs:
                    output.closed = True
                atexit.unregister(self.close)
                self._connector.close()

    def _stop(self, outputs: Sequence[Output], *, idle_too: bool, closing: bool = False) -> None:
        idle = [output for output in outputs if idle_too and not output.running]
        were_off = [output for output in idle if output.state is OutputState.OFF]
        self.request_stop(outputs)
        self._switch_off([output for output in idle if not (self.closed and output in were_off)])
        for output in were_off if closing else ():
            # A supply may be unplugged before pvemu is closed, and that is no cause for alarm.
            if output in self.unconfirmed and not output.source.answers:
                output.switch.withdraw_warning()
                output.notify("the supply no longer answers; its output was off when it last did")
        self._await(outputs, math.inf)
        self._report(outputs)

    def _switch_off(self, idle: Sequence[Output]) -> None:
        for output in idle:
            with output.lock:
                afresh = self.closed and not output.setup.simulated
                output.switch.switch_off(
                    partial(switch_off_afresh, output.setup) if afresh else output.source.switch_off
                )
            if output in self.unconfirmed:
                self._fail(output)

    def _fail(self, output: Output) -> None:
        self._first_to_fail = self._first_to_fail or output
        self.request_stop()

    def _await(self, outputs: Sequence[Output], seconds: float) -> None:
        self._scheduler.wait([output.run for output in outputs if output.run], seconds)

    def _report(self, outputs: Sequence[Output]) -> None:
        """Close the logs that are finished with, and raise the gravest of these outputs' faults."""
        if any(output.switch.fault for output in outputs):
            self.request_stop()
            self._await(self.outputs, math.inf)
        lost_log = self._close_recordings(outputs)
        # Later faults may only be what the first one left behind.
        in_order = sorted(outputs, key=lambda output: output is not self._first_to_fail)
        faults = {each.name: fault for each in in_order if (fault := each.switch.take_fault())}
        self.faults |= faults
        live = [name for name, fault in faults.items() if isinstance(fault, OutputStateError)]
        if names := live or list(faults)[:1]:
            with self.naming(*names):
                raise faults[names[0]]
        if lost_log:
            raise lost_log

    def _close_recordings(self, outputs: Sequence[Output]) -> InputError | None:
        in_use = [output.recording for output in self.outputs if output.running]
        problem = None
        for output in outputs:
            if (recording := output.recording) and recording not in in_use:
                output.recording = None
                recording.close()
                problem = problem or recording.problem
        return problem

    @contextmanager
    def _all_off_if_interrupted(self) -> Iterator[None]:
        try:
            yield
        except BaseException:
            self.end_runs()
            raise
