"""Elgar's TerraSAS. What it calls a curve is a panel, and its profile is a scenario."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

from pvemu import __version__
from pvemu.files.profiles.profile import Profile, conditions_after_swap
from pvemu.models.conditions import IRRADIANCE_RANGE, STC, TEMPERATURE_RANGE, Conditions
from pvemu.remote.channels import Change, Channels
from pvemu.remote.curves import MOST_WATTS, NO_CURVE, ClientPlan, En50530Profile
from pvemu.remote.dialect import Dialect, Handler
from pvemu.remote.stored import stored_profiles, stored_scenarios
from pvemu.remote.syntax import Arguments, Refusal
from pvemu.remote.terrasas_curves import CurvePool
from pvemu.scenarios.playback import Playback
from pvemu.scenarios.scenario import Scenario
from pvemu.station.plan import Plan

_RUNNING_BIT, _PAUSED_BIT = 64, 128


class _HeldPlayback(Playback):
    """It holds its last light at its end, where a run's would switch the output off."""

    @property
    def finished(self) -> bool:
        return False


@dataclass(frozen=True)
class _Setup:
    """What EXECute applies."""

    name: str = ""
    panel: Profile | None = None
    conditions: Conditions = STC
    watts: float | None = None  # in place of an EN 50530 curve's own

    def plan(self, playback: Playback | None) -> Plan:
        panel = self.panel
        if isinstance(panel, En50530Profile) and self.watts is not None:
            panel = panel.with_power(self.watts) if self.watts else None
        return ClientPlan(panel, self.conditions, playback) if panel else NO_CURVE


@dataclass
class _Assignment:
    executed: _Setup
    pending: _Setup
    scenario_name: str = ""
    scenario: Scenario | None = None


class TerraSas(Dialect):
    line_end = "\r"
    integer_form = "d"
    real_form = "z.6f"
    switch_words = ("OFF", "ON")

    def __init__(
        self, outputs: Channels, folder: Path | None, notify: Callable[[str], None]
    ) -> None:
        super().__init__(outputs)
        self._pool = CurvePool(stored_profiles(folder, notify))
        self._scenarios = stored_scenarios(folder, notify)
        setups = [_starting_with(output.plan) for output in outputs]
        self._channels = [_Assignment(setup, setup) for setup in setups]

    def identity(self, over_gpib: bool) -> str:
        return f"Elgar,TerraSAS,pvemu,{__version__}"

    def handlers(self) -> dict[str, Handler]:
        channels, query = self._channels, self.query
        return {
            **super().handlers(),
            **self._pool.handlers(),
            "SYSTem:GROup:CATalog?": lambda _: "",
            "SOURce:CURVe": self._assign_curve,
            "SOURce:CURVe?": query(lambda n: channels[n].pending.name),
            "[SOURce:]IRRadiance": partial(self._set_condition, "irradiance", IRRADIANCE_RANGE),
            "[SOURce:]IRRadiance?": query(lambda n: channels[n].pending.conditions.irradiance),
            "[SOURce:]TEMPerature": partial(self._set_condition, "temperature", TEMPERATURE_RANGE),
            "[SOURce:]TEMPerature?": query(lambda n: channels[n].pending.conditions.temperature),
            "[SOURce:]EN50530:POWer": self._set_power,
            "[SOURce:]EXECute": self._execute,
            "MEASure[:SCALar]:MPPaccuracy?": query(self._percent_of_maximum),
            "PROFile:CATalog?": lambda _: ",".join(self._scenarios.names()),
            "PROFile:READFile": self._read_scenario,
            "SOURce:PROFile": self._assign_scenario,
            "SOURce:PROFile?": query(lambda n: channels[n].scenario_name),
            "TRIGger": self._trigger,
            "TRIGger:PAUse": self._pause,
            "TRIGger:RESet": self._rewind,
            "ABORt": self._abort,
            "STATus:OPERation:CONDition?": query(self._operation_bits),
        }

    def _adopt(self, changes: Mapping[int, tuple[_Setup, Playback | None]]) -> None:
        """What is refused does not stay pending."""
        plans = {}
        try:
            for channel, (setup, playback) in changes.items():
                output = self.outputs[channel]
                # Light acts on a panel that was scaled to fit as it would on a real one.
                keep_scale = setup.panel is self._channels[channel].executed.panel and (
                    output.emulator.running or playback is output.plan.playback
                )
                plans[channel] = Change(setup.plan(playback), keep_scale)
            self.outputs.apply(plans)
            for channel, (setup, _) in changes.items():
                self._channels[channel].executed = setup
        finally:
            for channel, (setup, _) in changes.items():
                if setup is self._channels[channel].pending:
                    self._channels[channel].pending = self._channels[channel].executed

    def _playing(self, channel: int) -> Playback | None:
        """Its playback, unless there is none or it has reached its end."""
        playback = self.outputs[channel].plan.playback
        return playback if playback and playback.position < playback.scenario.duration else None

    def _assign_curve(self, arguments: Arguments) -> None:
        name = arguments.name()
        panel = self._pool.get(name) if name else None
        for channel in (self._channels[n] for n in arguments.channels):
            old, new = (each or NO_CURVE.profile for each in (channel.pending.panel, panel))
            conditions = conditions_after_swap(old, new, channel.pending.conditions)
            channel.pending = _Setup(name, panel, conditions)

    def _set_condition(self, key: str, span: tuple[float, float], arguments: Arguments) -> None:
        value = arguments.number("", *span)
        for channel in (self._channels[n] for n in arguments.channels):
            conditions = replace(channel.pending.conditions, **{key: value})
            channel.pending = replace(channel.pending, conditions=conditions)

    def _set_power(self, arguments: Arguments) -> None:
        watts = arguments.number("W", 0, MOST_WATTS)
        channels = [self._channels[n] for n in arguments.channels]
        if not all(isinstance(channel.pending.panel, En50530Profile) for channel in channels):
            raise Refusal(-221, "this is for an EN 50530 curve; assign that first")
        for channel in channels:
            channel.pending = replace(channel.pending, watts=watts)

    def _execute(self, arguments: Arguments) -> None:
        arguments.exactly(0)
        self._adopt({n: (self._channels[n].pending, self._playing(n)) for n in arguments.channels})

    def _switch(self, arguments: Arguments) -> None:
        """Some scripts choose a smaller curve, and switch on with no EXECute."""
        for number in arguments.channels if arguments.switch() else ():
            channel, output = self._channels[number], self.outputs[number]
            waiting = channel.pending != channel.executed and not output.emulator.running
            if waiting and not output.gives_no_more_than(channel.pending.plan(None)):
                self._adopt({number: (channel.pending, self._playing(number))})
        super()._switch(arguments)

    def _percent_of_maximum(self, channel: int) -> float:
        emulator = self.outputs[channel].emulator
        sample = emulator.sample if emulator.running else None
        return 100 * sample.share_of_maximum if sample else 0.0

    def _read_scenario(self, arguments: Arguments) -> None:
        self._scenarios.get(arguments.name(), afresh=True)

    def _assign_scenario(self, arguments: Arguments) -> None:
        name = arguments.name()
        scenario = self._scenarios.get(name) if name else None
        for channel in (self._channels[n] for n in arguments.channels):
            channel.scenario_name, channel.scenario = name, scenario

    def _trigger(self, arguments: Arguments) -> None:
        arguments.exactly(0)
        playbacks = {}
        for number in arguments.channels:
            channel, playback = self._channels[number], self._playing(number)
            if channel.scenario is None or channel.pending.panel is None:
                raise Refusal(-221, "assign a curve and a profile first")
            resumes = playback and playback.scenario is channel.scenario
            playbacks[number] = (
                playback if playback and resumes else _HeldPlayback(channel.scenario)
            )
        self._adopt({n: (self._channels[n].pending, each) for n, each in playbacks.items()})
        for playback in playbacks.values():
            playback.paused = False

    def _pause(self, arguments: Arguments) -> None:
        arguments.exactly(0)
        for playback in filter(None, map(self._playing, arguments.channels)):
            playback.paused = True

    def _rewind(self, arguments: Arguments) -> None:
        """It waits at its start for the next trigger."""
        arguments.exactly(0)
        for output in (self.outputs[n] for n in arguments.channels):
            if output.plan.playback:
                output.emulator.pause()
                output.emulator.seek(0)
                output.note_change()

    def _abort(self, arguments: Arguments) -> None:
        arguments.exactly(0)
        played = [n for n in arguments.channels if self.outputs[n].plan.playback]
        self._adopt({n: (self._channels[n].executed, None) for n in played})

    def _operation_bits(self, channel: int) -> str:
        playback = self._playing(channel)
        return str((_PAUSED_BIT if playback.paused else _RUNNING_BIT) if playback else 0)

    def _reset(self, arguments: Arguments) -> None:
        super()._reset(arguments)
        for number, output in enumerate(self.outputs):
            # A covered panel is still there, in the dark.
            plan = ClientPlan(output.traced, NO_CURVE.conditions) if output.traced else NO_CURVE
            self.outputs.apply({number: Change(plan)})
            self._channels[number] = _Assignment(_starting_with(plan), _starting_with(plan))


def _starting_with(plan: Plan) -> _Setup:
    if plan.profile is NO_CURVE.profile:
        return _Setup()
    return _Setup(plan.profile.name, plan.profile, plan.conditions)
