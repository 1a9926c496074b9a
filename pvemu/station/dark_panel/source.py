"""An output's instruments when a covered panel is across the supply."""

import math
from collections.abc import Callable
from functools import lru_cache

from pvemu.control.clock import RunClock
from pvemu.control.limits import Scale, tighter
from pvemu.control.series import SeriesParts
from pvemu.control.supply import Limits
from pvemu.devices.covered_panel import parse_covered_panel
from pvemu.errors import InputError, LimitError
from pvemu.files.profiles.profile import Profile, covered_panel, has_segments, layout, model_of
from pvemu.models.conditions import STC, Conditions
from pvemu.models.covered import CoveredPanel
from pvemu.models.curve import Curve, DarkCurve
from pvemu.models.shading import Shade
from pvemu.station.dark_panel.loop import DarkPanelLoop, voltage_limit
from pvemu.station.dark_panel.tracing import Traced, TracingLoop
from pvemu.station.instruments import Instruments
from pvemu.station.plan import Plan, ScaledPlan
from pvemu.station.source import ControlLoop

# A panel's label allows a reverse current of at least about this many times its Isc.
_MOST_SUNS = 1.5
# Above Voc, so that the supply's reaching its voltage limit shows that the panel has gone.
_LEAST_ROOM = 1.01
# What is safe to touch, for a trace on a bench that has no max_voltage.
_USUAL_MOST_VOLTS = 60.0


class CoveredPanelSource(Instruments):
    fixed_conditions = "a covered panel's temperature and shade are its own"
    _in_use: Profile | None = None
    _loop: DarkPanelLoop | None = None
    _tracing: Callable[[RunClock], TracingLoop] | None = None

    def curve_of(self, profile: Profile, conditions: Conditions, shade: Shade | None) -> Curve:
        panel = self._panel(profile)
        return panel.curve(conditions.changed(None, STC.temperature)) if panel else DarkCurve()

    def true_curve(self, asked: Curve) -> Curve:
        return self._loop.curve if self._loop else asked

    def require_playable(self, plan: Plan, scale: Scale, *, running: bool) -> None:
        profile, scenario = plan.profile, plan.playback and plan.playback.scenario
        light = float(scenario.irradiance.max()) if scenario else plan.conditions.irradiance
        if (panel := self._panel(profile)) is None:
            if light:
                raise _not_traced(profile)
            return
        if running and not _same_trace(profile, self._in_use):
            raise InputError("this is not the covered panel that is running", "switch off first")
        if (
            plan.conditions.temperature != STC.temperature
            or profile.shade
            or (scenario and scenario.shade)
        ):
            raise InputError(
                f"{self.fixed_conditions}, and cannot be set",
                "leave them out, or play this profile with --controller auto or --instrument ideal",
            )
        if scale != Scale() or has_segments(profile) or layout(profile)[:2] != (1, 1):
            raise InputError(
                "a covered panel gives its own curve, which cannot be scaled or reshaped",
                "use less light, or wire the panels that you want and trace them together",
            )
        if light > _MOST_SUNS * STC.irradiance:
            raise LimitError(
                f"{light:g} W/m² is more current than the covered panel is built to take",
                f"give at most {_MOST_SUNS * STC.irradiance:g}",
            )
        needed = _LEAST_ROOM * panel.voltage(panel.isc * light / STC.irradiance)
        if not running:
            wanted = Limits(voltage_limit(panel, panel.isc), panel.isc * light / STC.irradiance)
            self.find_ratings(tighter(wanted, self._setup.limits))
        if needed > (most := self._limits.voltage):
            raise LimitError(
                f"the covered panel needs a voltage limit of {needed:.4g} V, just above its Voc, "
                f"and this bench allows {most:.4g} V",
                "use less light, a panel with fewer cells, or a higher limit",
            )

    def cautions(self, plan: Plan) -> list[str]:
        traced, cautions = covered_panel(plan.profile), []
        heat = plan.playback.scenario.temperature if plan.playback else None
        if heat is not None and (heat != STC.temperature).any():
            cautions.append(f"only the scenario's light is played, since {self.fixed_conditions}")
        if traced and (traced.series_resistance, traced.series_diode) != self._setup.series:
            cautions.append(
                f"the trace was saved with {traced.series_resistance:g} Ω and a diode of "
                f"{traced.series_diode:g} V before the device, but this run allows for the bench's "
                f"{self._setup.series_resistance:g} Ω and {self._setup.series_diode:g} V"
            )
        return cautions

    def trace_next(
        self, isc: float, on_point: Callable[[float, float], None], done: Callable[[Traced], None]
    ) -> None:
        """Make the next run a trace."""
        volts = self._setup.max_voltage or _USUAL_MOST_VOLTS
        # Of several ranges, that with the most volts among those that have the current.
        self.find_ratings(Limits(volts if math.isinf(self.ratings.voltage) else 1.0, isc))
        most = self._limits
        if isc > most.current:
            raise LimitError(
                f"--isc {isc:g} A is beyond this bench's {most.current:g} A",
                "use a smaller panel, a larger supply or a higher --max-current",
            )
        ceiling = Limits(min(volts, most.voltage, self.power_rating / isc), isc)
        self._tracing = lambda clock: TracingLoop(
            self.supply, ceiling, self.timing, clock, on_point, done
        )

    def new_loop(
        self, plan: ScaledPlan, clock: RunClock, stopping: Callable[[], bool]
    ) -> ControlLoop:
        profile = plan.plan.profile
        tracing, self._tracing, panel = self._tracing, None, self._panel(profile)
        if not (tracing or panel):
            raise _not_traced(profile)
        if self.simulator and not _same_trace(profile, self._in_use):
            simulated = parse_covered_panel(self._setup.covered_panel or "", profile)
            self.simulator.cover(simulated, self._channel)
        self._in_use, self._loop = profile, None
        self.supply.open_ranges()
        if tracing:
            return tracing(clock)
        assert panel is not None
        heating = model_of(profile).table.panel.heating or 0.0
        supply, notify = self.pair or self.supply, self._reporter.notify
        self._loop = DarkPanelLoop(supply, panel, heating, self._limits, self.timing, clock, notify)
        return self._loop

    @property
    def _limits(self) -> Limits:
        return tighter(self.ratings, self._setup.limits)

    def _panel(self, profile: Profile) -> CoveredPanel | None:
        return _behind(covered_panel(profile), self._setup.series)


@lru_cache(maxsize=8)  # since each builds its table once
def _behind(traced: CoveredPanel | None, series: SeriesParts) -> CoveredPanel | None:
    return traced and traced.behind(*series)


def _same_trace(one: Profile, other: Profile | None) -> bool:
    return other is not None and model_of(one).table.panel == model_of(other).table.panel


def _not_traced(profile: Profile) -> InputError:
    return InputError(
        f"the dark-panel controller plays only the trace of the covered panel, and {profile.name} "
        "is none",
        "trace your panel with `pvemu dark-panel`, and run the profile that it saves",
    )
