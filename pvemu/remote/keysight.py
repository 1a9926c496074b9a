"""Keysight's solar array simulators: the E4360, the E4350 and the N8900APV."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

from pvemu import __version__
from pvemu.control.supply import Limits
from pvemu.files.profiles.profile import Profile, curve_of
from pvemu.models.conditions import STC
from pvemu.models.curve import Curve, DarkCurve
from pvemu.models.scaled import scaled
from pvemu.remote.channels import Change, Channels
from pvemu.remote.curves import (
    LARGEST,
    NO_CURVE,
    ClientPlan,
    FixedSupplyPlan,
    FourPoints,
    StretchedPanel,
    four_point_curve,
    rectangle,
    shifted,
)
from pvemu.remote.dialect import Dialect, Handler, ignore
from pvemu.remote.keysight_tables import (
    AXES,
    TABLE_NUMBERS,
    NamedTables,
    NumberedTables,
    handlers_of,
)
from pvemu.remote.syntax import Arguments, Refusal, TooMuch
from pvemu.station.plan import Plan

_POINTS = {"voc": "VOLTage", "isc": "CURRent", "vmp": "VOLTage", "imp": "CURRent"}
_POINT_HEADERS = {
    f"[SOURce:]{branch}:{point.upper()}": point
    for point, axis in _POINTS.items()
    for branch in (f"{axis}:SASimulator", "SASimulator:CURVe")
}
_LEVEL_HEADERS = {f"[SOURce:]{axis}[:LEVel][:IMMediate][:AMPLitude]": axis.lower() for axis in AXES}
_MODES = {
    **dict.fromkeys(("FIX", "FIXED"), "FIX"),
    **dict.fromkeys(("SAS", "SASIMULATOR", "CURV", "CURVE"), "SAS"),
    **dict.fromkeys(("TABL", "TABLE"), "TABL"),
}
_TRIP_BITS = {"voltage": 1, "current": 2}
_PROTECTED_BIT = 2048


@dataclass(frozen=True)
class _Setup:
    """One output's settings. Each mode keeps its own curve, and a dark one is none."""

    mode: str = "FIX"
    curves: Mapping[str, Curve] = field(default_factory=dict)
    points: FourPoints = FourPoints()  # noqa: RUF009
    table: str = ""
    fixed_voltage: float = 0.0
    fixed_current: float = 0.0
    voltage_percent: float = 100.0
    current_percent: float = 100.0
    voltage_offset: float = 0.0  # of a table
    current_offset: float = 0.0
    trips_at_the_limit: bool = False  # in fixed mode
    resolution: float = 4096  # the points that an E4360 makes of a curve; here it has no effect
    traced: Profile | None = None  # a covered panel's, while the SAS curve is still that one

    @property
    def curve(self) -> Curve | None:
        return self.curves.get(self.mode)

    def with_curve(self, mode: str, curve: Curve, **changes: Any) -> "_Setup":
        return replace(self, curves={**self.curves, mode: curve}, **changes)

    def plan(self) -> Plan:
        curve = self.curve
        if curve and self.mode == "TABL":
            curve = shifted(curve, self.voltage_offset, self.current_offset)
        if curve is None or curve.voc == 0:
            return NO_CURVE
        if self.mode == "FIX":
            return FixedSupplyPlan(StretchedPanel(curve).profile("Fixed supply"), STC)
        light = STC.changed(10 * self.current_percent, None)
        if self.traced and self.mode == "SAS" and self.voltage_percent == 100:
            return ClientPlan(self.traced, light)
        panel = StretchedPanel(scaled(curve, self.voltage_percent / 100, 1))
        name = f"Table {self.table}" if self.mode == "TABL" else "Four points"
        return ClientPlan(panel.profile(name), light)

    def gives_the_same_as(self, other: "_Setup") -> bool:
        shown = ("curve", "voltage_percent", "current_percent", "voltage_offset", "current_offset")
        return all(getattr(self, key) == getattr(other, key) for key in shown)


class Keysight(Dialect):
    line_end = "\n"
    integer_form = "+d"
    real_form = "+z.6E"
    switch_words = ("0", "1")
    coupled = _POINT_HEADERS.keys()

    def __init__(self, outputs: Channels) -> None:
        super().__init__(outputs)
        self._setups = [_starting_with(output.plan, output.traced) for output in outputs]
        self._named = [NamedTables() for _ in outputs]
        self._numbered = [NumberedTables() for _ in outputs]
        self._entered: dict[int, FourPoints] = {}
        self._saved: dict[str, list[tuple[_Setup, Limits]]] = {}

    def identity(self, over_gpib: bool) -> str:
        model = "HEWLETT-PACKARD,E4350A" if over_gpib else "KEYSIGHT TECHNOLOGIES,E4360A"
        return f"{model},pvemu,{__version__}"

    def handlers(self) -> dict[str, Handler]:
        setups, query = self._setups, self.query
        handlers: dict[str, Handler] = {
            **super().handlers(),
            **handlers_of(self._named),
            **handlers_of(self._numbered),
            "*SAV": self._save,
            "*RCL": self._recall,
            "SYSTem:REBoot": self._reset,
            "SYSTem:CHANnel:MODel?": query(lambda _: "E4361A"),
            "STATus:OPERation:CONDition?": query(self._operation_bits),
            "STATus:QUEStionable:CONDition?": query(self._questionable_bits),
            "DISPlay[:WINDow]:TEXT[:DATA]": ignore,
            "DISPlay[:WINDow]:MODE": ignore,
            "DISPlay[:WINDow][:STATe]": ignore,
            "[SOURce:]CURRent:MODE": self._set_current_mode,
            "[SOURce:]CURRent:MODE?": query(lambda n: setups[n].mode),
            "[SOURce:]CURRent:MODE:DTABle": self._set_resolution,
            "[SOURce:]CURRent:MODE:DTABle?": query(lambda n: f"{setups[n].resolution:g}"),
            "[SOURce:]CURRent:SASimulator:MODE": _require_no_list,
            "[SOURce:]CURRent:SASimulator:MODE?": query(lambda _: "IMM"),
            "[SOURce:]CURRent:PROTection:STATe": lambda given: self._change(
                given, trips_at_the_limit=given.switch()
            ),
            "[SOURce:]CURRent:PROTection:STATe?": query(
                lambda n: self.switch_words[setups[n].trips_at_the_limit]
            ),
            "[SOURce:]SASimulator:MODE": self._set_mode,
            "[SOURce:]SASimulator:MODE?": query(lambda n: setups[n].mode.replace("SAS", "CURV")),
            "[SOURce:]CURRent:TABLe:NAME": self._use_named,
            "[SOURce:]CURRent:TABLe:NAME?": query(lambda n: setups[n].table),
            "[SOURce:]SASimulator:TABLe:ACTivate": partial(
                self._use_numbered, NumberedTables.stage
            ),
            "[SOURce:]SASimulator:TABLe:SELect": partial(self._use_numbered, NumberedTables.staged),
        }
        for header, point in _POINT_HEADERS.items():
            handlers[header] = partial(self._enter, point)
            handlers[header + "?"] = query(partial(self._point, point))
        for header, axis in _LEVEL_HEADERS.items():
            handlers[header] = partial(self._set_fixed, axis)
            handlers[header + "?"] = query(partial(self._setting, f"fixed_{axis}"))
        for axis in AXES:
            for form, kind, setter in (
                ("SASimulator:SCALe:{}", "percent", self._set_percent),
                ("{}:SASimulator:SCALe", "percent", self._set_percent),
                ("{}:TABLe:OFFSet", "offset", self._set_offset),
            ):
                header, key = "[SOURce:]" + form.format(axis), f"{axis.lower()}_{kind}"
                handlers[header] = partial(setter, key)
                handlers[header + "?"] = query(partial(self._setting, key))
        return handlers

    def bound(self, header: str, arguments: Arguments) -> str | None:
        if (axis := _LEVEL_HEADERS.get(header.removesuffix("?"))) is None:
            return super().bound(header, arguments)
        highest = arguments.word("MIN", "MINIMUM", "MAX", "MAXIMUM").startswith("MAX")
        return self.query(lambda n: self._most(axis, n) if highest else 0.0)(arguments)

    def conclude(self, *, abandon: bool) -> None:
        entered, self._entered = self._entered, {}
        if abandon:
            return
        changes = {}
        for channel, points in entered.items():
            old = self._setups[channel]
            # An output's first curve may come a value at a time, and is none until it is whole.
            unfinished = not all(points) and not all(old.points)
            curve = DarkCurve() if unfinished else four_point_curve(points)
            changes[channel] = old.with_curve("SAS", curve, points=points, traced=None)
        self._adopt(changes, "SAS")

    def _adopt(self, setups: Mapping[int, _Setup], mode: str | None = None) -> None:
        """A curve for another `mode` must fit as well."""
        changes = {}
        for channel, new in setups.items():
            old = self._setups[channel]
            if mode and mode != new.mode:
                self.outputs[channel].check(Change(replace(new, mode=mode).plan()))
            if not new.gives_the_same_as(old):
                changes[channel] = Change(new.plan(), keep_scale=new.curve is old.curve)
        self.outputs.apply(changes)
        for channel, new in setups.items():
            self._setups[channel] = new
            self.outputs[channel].trips_at_the_limit = new.trips_at_the_limit and new.mode == "FIX"

    def _change(self, arguments: Arguments, **settings: Any) -> None:
        self._adopt({n: replace(self._setups[n], **settings) for n in arguments.channels})

    def _setting(self, key: str, channel: int) -> float:
        return float(getattr(self._setups[channel], key))

    def _most(self, axis: str, channel: int) -> float:
        return float(min(getattr(self.outputs[channel].limits, axis), LARGEST))

    def _enter(self, point: str, arguments: Arguments) -> None:
        value = arguments.number(AXES[_POINTS[point]], 0, LARGEST)
        for channel in arguments.channels:
            points = self._entered.get(channel, self._setups[channel].points)
            self._entered[channel] = points._replace(**{point: value})

    def _point(self, point: str, channel: int) -> float:
        return float(getattr(self._setups[channel].points, point))

    def _set_mode(self, arguments: Arguments) -> None:
        self._change(arguments, mode=_MODES[arguments.word(*_MODES)])

    def _set_resolution(self, arguments: Arguments) -> None:
        self._change(arguments, resolution=arguments.number("", 256, 4096))

    def _set_current_mode(self, arguments: Arguments) -> None:
        """An E4360's table comes before its mode, where an N8900APV's comes after."""
        tabled = _MODES[arguments.word(*_MODES)] == "TABL"
        if tabled and not all(self._setups[n].table for n in arguments.channels):
            raise Refusal(315, "there is no table to run; send CURR:TABL:NAME first")
        self._set_mode(arguments)

    def _set_fixed(self, axis: str, arguments: Arguments) -> None:
        changes, unit = {}, _unit_of(axis)
        for channel in arguments.channels:
            most = self._most(axis, channel)
            level: dict[str, Any] = {f"fixed_{axis}": arguments.number(unit, 0, LARGEST, MAX=most)}
            new = replace(self._setups[channel], **level)
            if new.mode != "FIX":
                raise Refusal(315, "VOLT and CURR are for fixed mode; send CURR:MODE FIX first")
            # One level is checked while the other is still zero, and the curve is dark.
            if getattr(new, f"fixed_{axis}") > most:
                kind = Refusal if arguments.channels[1:] else TooMuch
                raise kind(-222, f"the bench allows {most:g} {unit}")
            curve = rectangle(new.fixed_voltage, new.fixed_current)
            changes[channel] = new.with_curve("FIX", curve)
        self._adopt(changes)

    def _set_percent(self, key: str, arguments: Arguments) -> None:
        """Scripts send the light as the current's scale, so it may be 0, or above 100."""
        span = (0, 300) if key == "current_percent" else (1, 100)
        self._change(arguments, **{key: arguments.number("PCT", *span, MAX=100, DEF=100)})

    def _set_offset(self, key: str, arguments: Arguments) -> None:
        self._change(arguments, **{key: arguments.number(_unit_of(key), -LARGEST, LARGEST, DEF=0)})

    def _use_named(self, arguments: Arguments) -> None:
        name = arguments.name().upper()
        self._use_table(name, {n: self._named[n].curve(name) for n in arguments.channels})

    def _use_numbered(
        self, curve: Callable[[NumberedTables, str], Curve], arguments: Arguments
    ) -> None:
        number, tables = arguments.word(*TABLE_NUMBERS), self._numbered
        self._use_table(number, {n: curve(tables[n], number) for n in arguments.channels})

    def _use_table(self, name: str, curves: Mapping[int, Curve]) -> None:
        changes = {n: self._setups[n].with_curve("TABL", curves[n], table=name) for n in curves}
        self._adopt(changes, "TABL")

    def _reset(self, arguments: Arguments) -> None:
        super()._reset(arguments)
        self._adopt({n: _after_reset(each.traced) for n, each in enumerate(self.outputs)})

    def _save(self, arguments: Arguments) -> None:
        levels = [output.levels for output in self.outputs]
        self._saved[arguments.word("0", "1")] = list(zip(self._setups, levels, strict=True))

    def _recall(self, arguments: Arguments) -> None:
        """It leaves the outputs off, whatever they were when saved."""
        if (saved := self._saved.get(arguments.word("0", "1"))) is None:
            raise Refusal(-221, "nothing has been saved there since pvemu started")
        self.outputs.switch_off()
        self._adopt({channel: setup for channel, (setup, _) in enumerate(saved)})
        for output, (_, levels) in zip(self.outputs, saved, strict=True):
            output.set_levels(levels)

    def _operation_bits(self, channel: int) -> str:
        emulator = self.outputs[channel].emulator
        sample = emulator.sample if emulator.running else None
        return str({"CV": 1, "CC": 2}[sample.mode] if sample else 4)

    def _questionable_bits(self, channel: int) -> str:
        tripped = sum(_TRIP_BITS[trip] for trip in self.outputs[channel].trips)
        return str(tripped + (_PROTECTED_BIT if self.outputs.fault else 0))


def _unit_of(key: str) -> str:
    return "V" if key.startswith("voltage") else "A"


def _require_no_list(arguments: Arguments) -> None:
    if arguments.word("IMM", "IMMEDIATE", "LIST") == "LIST":
        raise Refusal(-221, "pvemu plays no lists of curves; send each curve in its turn")


def _after_reset(traced: Profile | None) -> _Setup:
    """A covered panel is still there for CURR:MODE SAS."""
    return replace(_starting_with(Plan(traced, STC), traced), mode="FIX") if traced else _Setup()


def _starting_with(plan: Plan, traced: Profile | None) -> _Setup:
    """The panel that pvemu was given stands as the curve, until a client sends its own."""
    if plan.profile is NO_CURVE.profile:
        return _Setup()
    curve = curve_of(plan.profile, plan.conditions)
    points = FourPoints(curve.voc, curve.isc, curve.vmp, curve.imp)
    return _Setup("SAS", {"SAS": curve}, points, traced=traced)
