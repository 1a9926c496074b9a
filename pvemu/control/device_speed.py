"""Whether the device moves faster than the loop can answer. docs/control.md has the diagram."""

import math

from pvemu.control.load import Kind, Load
from pvemu.control.meter import NEAR_LIMIT, Observation
from pvemu.control.moves import Move
from pvemu.models.curve import Curve
from pvemu.models.geometry import peak_of_hill

_COMEBACKS = 2
# A restless device: longer than a passive load takes to slide from one limit to the other.
_RESTLESS_MOVES, _RESTLESS_SECONDS = 6, 1.5
# A tracker that is being followed gets this share of its peak, or soon makes its way there.
_ON_PEAK, _PROGRESS, _SEARCH_SECONDS, _AVERAGING_SECONDS = 0.975, 0.004, 6.0, 0.5
# A sweep falls for longer than a starved load does, and then leaps up by this share of Voc.
_SWEEP_SECONDS, _SWEEP_LEAP = 0.3, 0.02
# A device is followed again once it rests, or takes so many slow steps.
_REST_SECONDS, _SLOW_STEPS, _SLOW_SECONDS = 3.0, 12, 0.15
_GAIN = 1.02  # one that is still making for its peak is not at rest
# One that had to be taken up again is given longer the next time.
_MORE_PATIENT, _MOST_PATIENT, _FORGET_SECONDS = 3, 27, 120.0


class Streak:
    """A run of the device's own moves with no rest between them."""

    def __init__(self, seen: Observation) -> None:
        self.origin = seen.point.voltage
        self._began = self._progressed = self._latest = seen.time
        self._moves, self._fell_for, self.swept = 0, 0.0, False
        self._share = self._best_share = math.nan  # of the power at its peak

    def outruns(self, seen: Observation, move: Move, curve: Curve) -> bool:
        """Between updates the current is flat, so a hurried tracker cannot find its peak."""
        time, voltage = seen.time, seen.point.voltage
        share = voltage * curve.current(voltage) / math.prod(peak_of_hill(curve, voltage))
        seconds, self._latest = time - self._latest, time
        weight = min(seconds / _AVERAGING_SECONDS, 1)
        self._share = (
            share if math.isnan(self._share) else self._share + weight * (share - self._share)
        )
        if not self._share < self._best_share + _PROGRESS and time - self._began < _SEARCH_SECONDS:
            self._progressed, self._best_share = time, self._share
        hurried = move.pause < 2 * seen.response
        self._moves = (
            min(self._moves + 1, 2 * _RESTLESS_MOVES) if hurried else max(self._moves - 2, 0)
        )
        self.swept = move.own_step > _SWEEP_LEAP * curve.voc and self._fell_for > _SWEEP_SECONDS
        falls = move.own_step < 0 and move.pause < seen.response
        self._fell_for = self._fell_for + seconds if falls else 0.0
        restless = self._moves >= _RESTLESS_MOVES and time - self._progressed > _RESTLESS_SECONDS
        # Behind a resistor it may be the voltage limit that stops it at the peak.
        return restless and (self._share < _ON_PEAK or seen.gap(curve) < NEAR_LIMIT)


class SpeedWatch:
    def __init__(self) -> None:
        self.outruns = False
        self.watched = False  # it may be dithering at the voltage limit, so the limits keep still
        self._comebacks, self._came_back_at = 0, -math.inf
        self.streak: Streak | None = None
        self._slow_steps, self._patience, self._changed_at = 0, 1, -math.inf
        self._most_power, self._gained_at = 0.0, -math.inf  # since it was found to outrun

    def update(
        self, seen: Observation, move: Move, curve: Curve, load: Load, *, caught: bool, sloped: bool
    ) -> None:
        """A device is `caught` if it has followed the probe."""
        if self.outruns:
            if self._has_slowed(seen, move, curve):
                self.outruns, self.streak, self._changed_at = False, None, seen.time
            return
        # A starting load's limits only ever fall, so it is by itself that it comes back up.
        starting = load.kind is Kind.STARTING
        if move.comes_back and (starting or self.watched):
            self._comebacks, self._came_back_at = self._comebacks + 1, seen.time
        elif move.pause > seen.patience:
            self._comebacks, self.streak = self._comebacks * starting, None
        self.watched = seen.time - self._came_back_at < seen.patience
        if move.own_step:
            self.streak = self.streak or Streak(seen)
            strays = self.streak.outruns(seen, move, curve) or (sloped and self.streak.swept)
            # A soft load with little current to spare creeps after each new limit.
            caught |= strays and load.kind is not Kind.SOFT
        if caught or self._comebacks >= _COMEBACKS:
            again = seen.time - self._changed_at < _FORGET_SECONDS
            self._patience = min(self._patience * _MORE_PATIENT, _MOST_PATIENT) if again else 1
            if self.streak and self.streak.swept:  # it will rest, and then sweep again
                self._patience = max(self._patience, _MORE_PATIENT)
            self.outruns, self.watched, self._most_power = True, False, 0.0
            self._comebacks = self._slow_steps = 0
            self._changed_at = self._gained_at = seen.time

    def _has_slowed(self, seen: Observation, move: Move, curve: Curve) -> bool:
        if move.changed:
            slow = move.pause > self._patience * max(3 * seen.response, _SLOW_SECONDS)
            self._slow_steps = self._slow_steps + 1 if slow else 0
        power = seen.point.voltage * curve.current(seen.point.voltage)
        if power > _GAIN * self._most_power:
            self._most_power, self._gained_at = power, seen.time
        rest = min(move.resting_for, seen.time - self._gained_at)
        # At rest on its peak it loses nothing, and may be between sweeps or in step with the meter.
        served = math.prod(seen.point) > _ON_PEAK * math.prod(peak_of_hill(curve, seen.point[0]))
        rests = rest > max(self._patience, served * _MORE_PATIENT**2) * (
            _REST_SECONDS + 3 * seen.response
        )
        return rests or self._slow_steps >= _SLOW_STEPS
