"""Keysight's array simulators in their fixed and table modes: the E4360, E4350B and RP7970."""

import re
from abc import abstractmethod
from dataclasses import dataclass, field
from functools import partial
from typing import ClassVar

import numpy as np

from pvemu.drivers.sim.array_circuit import ArrayCircuit, QuickArrayCircuit, array_stage
from pvemu.drivers.sim.instrument import Instrument, Sockets
from pvemu.drivers.sim.joining import coupling
from pvemu.drivers.sim.output import SimulatedOutput
from pvemu.drivers.sim.output_commands import OCP, OVP, Handlers, OutputCommands, one_of, only_when
from pvemu.drivers.sim.plant import rated
from pvemu.models.table import Table
from pvemu.scpi import ScpiError, bare, number, word

_output_commands = partial(OutputCommands, volts="{:+z.6E}", amps="{:+z.6E}")
_CONFLICT, _NO_SUCH_TABLE = 315, 326
_LISTS = {"VOLTage": "V", "CURRent": "A"}

Points = dict[str, list[float]]  # by unit


@dataclass
class _Memory:
    tables: dict[str, Points] = field(default_factory=dict)
    selected: str = ""  # for writing
    active: str = ""


class _ArraySimulator(Instrument):
    least_resistance: ClassVar[float]
    most_points: ClassVar[int]
    update_seconds: ClassVar[float]
    above_chord: ClassVar[bool] = False

    def _shared(self, commands: OutputCommands, mode: str, fixed_only: Handlers) -> Handlers:
        """`mode` is the header that chooses between fixed and table."""
        # Left by another program, and applied as each table is put in force. By unit.
        self.offsets, self.percent = {"V": 0.0, "A": 0.0}, {"V": 100.0, "A": 100.0}

        def is_fixed(parameters: str) -> bool:
            return not array_stage(commands.pick(parameters)[0]).in_array_mode

        def set_mode(parameters: str) -> None:
            output, text = commands.pick(parameters)
            self._set_mode(output, word(text, "FIX", "FIXED", "TABL", "TABLE").startswith("T"))

        fixed_only = commands.voltage() | fixed_only | commands.toggle(OCP + ":STATe", "foldback")
        return {
            **self._common(),
            **only_when(is_fixed, _CONFLICT, fixed_only),
            mode: set_mode,
            mode + "?": commands.act(lambda b: "TABL" if array_stage(b).in_array_mode else "FIX"),
            **commands.output(),
            **commands.meters(),
            **commands.ovp_level(OVP + "[:LEVel]", 0, 1.1),
            "*SAV": lambda _: None,  # to its flash, which is not played
            "SYSTem:ERRor?": self._errors('+0,"No error"'),
            "OUTPut:PROTection:CLEar": commands.clear(),
            "STATus:QUEStionable:CONDition?": commands.trip_bits(1, 2),
        }

    @abstractmethod
    def _set_mode(self, output: SimulatedOutput, tabled: bool) -> None: ...

    def _values(self, output: SimulatedOutput, text: str, unit: str) -> list[float]:
        most = output.plant.max_voltage if unit == "V" else output.plant.max_current
        return [number(each.strip(), unit, 0, most) for each in text.split(",")]

    def _put_in_force(self, output: SimulatedOutput, points: Points) -> None:
        """A table that is refused leaves the last one running."""
        volts, amps = (np.array(points[u]) * self.percent[u] / 100 + self.offsets[u] for u in "VA")
        if volts.size != amps.size or not 3 <= volts.size <= self.most_points:
            raise ScpiError(-221)
        rises, falls = np.diff(volts), -np.diff(amps)
        if (rises <= 0).any() or (falls < 0).any() or (amps[-1] > 0 and falls[-1] == 0):
            raise ScpiError(-222)
        if (rises < self.least_resistance * falls).any():
            raise ScpiError(_CONFLICT)
        if amps[-1] > 0:  # the last slope goes on
            volts = np.append(volts, volts[-1] + amps[-1] * rises[-1] / falls[-1])
            amps = np.append(amps, 0)
        if volts[0] > 0:
            volts, amps = np.append(0, volts), np.append(amps[0], amps)
        if self.above_chord and (amps / amps[0] + volts / volts[-1] < 0.99).any():
            raise ScpiError(-222)
        stage = array_stage(output)
        if stage.busy:
            self.complaints.append("a table came before the last one was in force")
        stage.take(Table(volts, amps), self.update_seconds)


class E4350b(_ArraySimulator):
    """On GPIB, and played here as if behind a LAN gateway."""

    identity = "HEWLETT-PACKARD,E4350B,0,fA.01.03sB.00.00pA.01.01"
    outputs = rated((65, 8.16), latency=0.01)  # assumed
    stage = QuickArrayCircuit
    ocp_armed = True
    least_resistance, most_points, update_seconds = 0.25, 4000, 0.35
    values_in_a_message: ClassVar[int] = 100

    def _handlers(self) -> Handlers:
        self._memories = {output: _Memory() for output in self._outputs}
        commands = _output_commands(self._addressed)
        handlers = {
            **self._shared(commands, "[SOURce:]CURRent:MODE", commands.current()),
            **commands.ocp_level(OCP + "[:LEVel]", 1.1),
            "[SOURce:]CURRent:TABLe:NAME": self._activate,
            "MEMory:TABLe:SELect": self._select_table,
            "MEMory:TABLe:COPY": lambda _: None,  # to its flash, which is not played
            "MEMory:DELete[:NAME]": self._delete,
        }
        for name, unit in _LISTS.items():
            handlers[f"MEMory:TABLe:{name}"] = partial(self._append, unit)
            handlers[f"MEMory:TABLe:{name}:POINts?"] = commands.act(partial(self._count, unit))
        return handlers

    def _addressed(self, parameters: str) -> tuple[SimulatedOutput, str]:
        return self._selected_output(parameters)

    def _named(self, parameters: str) -> tuple[SimulatedOutput, _Memory, str]:
        output, name = self._addressed(parameters)
        if not re.fullmatch(r"[A-Z]\w{0,11}", name):
            raise ScpiError(-141)
        return output, self._memories[output], name

    def _set_mode(self, output: SimulatedOutput, tabled: bool) -> None:
        if tabled and not self._memories[output].active:
            raise ScpiError(_NO_SUCH_TABLE)
        array_stage(output).in_array_mode = tabled

    def _select_table(self, parameters: str) -> None:
        _, memory, name = self._named(parameters)
        memory.tables.setdefault(name, {"V": [], "A": []})
        memory.selected = name

    def _delete(self, parameters: str) -> None:
        _, memory, name = self._named(parameters)
        if name in (memory.selected, memory.active):
            raise ScpiError(-221)
        if memory.tables.pop(name, None) is None:
            raise ScpiError(-141)

    def _append(self, unit: str, parameters: str) -> None:
        output, text = self._addressed(parameters)
        memory, values = self._memories[output], self._values(output, text, unit)
        if memory.selected in ("", memory.active):
            raise ScpiError(-221)
        if len(values) > self.values_in_a_message:
            raise ScpiError(-223)
        memory.tables[memory.selected][unit] += values

    def _count(self, unit: str, output: SimulatedOutput) -> str:
        memory = self._memories[output]
        return f"{len(memory.tables[memory.selected][unit]) if memory.selected else 0:+}"

    def _activate(self, parameters: str) -> None:
        output, memory, name = self._named(parameters)
        if name not in memory.tables:
            raise ScpiError(_NO_SUCH_TABLE)
        self._put_in_force(output, memory.tables[name])
        memory.active = name


class E4361a(E4350b):
    """Two modules in an E4360A frame."""

    identity = "Agilent Technologies,E4360A,MY00000001,A.01.00"
    sockets = Sockets(clients=4)
    outputs = rated((65, 8.5), latency=0.004, current_meter_resolution=0.0001) * 2  # both assumed
    values_in_a_message = 4000
    module, above_chord = "E4361A", True
    joinings = coupling(1, 2)

    def _handlers(self) -> Handlers:
        commands, acquired = _output_commands(self._addressed), dict[SimulatedOutput, str]()

        def acquire(output: SimulatedOutput) -> str:
            acquired[output] = commands.read_current(output)
            return commands.read_voltage(output)

        return {
            "MEASure[:SCALar]:VOLTage[:DC]?": commands.act(acquire),
            "FETCh[:SCALar]:CURRent[:DC]?": commands.act(lambda b: acquired.get(b, "+9.91E+37")),
            "SYSTem:CHANnel[:COUNt]?": bare(lambda: f"{len(self.channels):+}"),
            "SYSTem:CHANnel:MODel?": commands.act(lambda _: self.module),
            "[SOURce:]VOLTage:TABLe:OFFSet": partial(self._offset, "V"),
            "[SOURce:]CURRent:TABLe:OFFSet": partial(self._offset, "A"),
            **super()._handlers(),
        }

    def _offset(self, unit: str, parameters: str) -> None:
        output, text = self._addressed(parameters)
        before, self.offsets[unit] = self.offsets[unit], number(text, unit, -65, 65)
        if self.offsets[unit] != before and (memory := self._memories[output]).active:
            self._put_in_force(output, memory.tables[memory.active])

    def _addressed(self, parameters: str) -> tuple[SimulatedOutput, str]:
        return self._listed_output(parameters)


class Rp7972a(_ArraySimulator):
    """Its timing is assumed, as is that a change of mode switches off and resets the OVP."""

    identity = "Keysight Technologies,RP7972A,MY00000001,B.01.00"
    outputs = rated((1020, 61.2), latency=0.004, capacitance=100e-6)
    stage = ArrayCircuit
    least_resistance, most_points, update_seconds = 1 / 1.947, 1024, 0.05

    def _handlers(self) -> Handlers:
        commands, limit = _output_commands(self._selected_output), "[SOURce:]CURRent:LIMit"
        self._tables: dict[str, Points] = {slot: {"V": [], "A": []} for slot in "12"}
        fixed_only = {
            **commands.current(limit + "[:POSitive]"),
            "[SOURce:]FUNCtion": one_of("VOLT", "CURR"),
            limit + ":NEGative": self._check_sink_limit,
        }
        handlers = {
            **self._shared(commands, "[SOURce:]SASimulator:MODE", fixed_only),
            "[SOURce:]SASimulator:TABLe:ACTivate": self._activate,
        }
        for name, unit in _LISTS.items():
            handlers[f"[SOURce:]SASimulator:SCALe:{name}"] = partial(self._scale, unit)
            for slot, points in self._tables.items():
                header = f"[SOURce:]SASimulator:TABLe{slot}:{name}"
                handlers[header] = partial(self._replace, points, unit)
                handlers[header + ":POINts?"] = bare(partial(_length, points, unit))
        return handlers

    def _check_sink_limit(self, parameters: str) -> None:
        number(parameters, "A", -self.plant.max_current, 0)

    def _set_mode(self, output: SimulatedOutput, tabled: bool) -> None:
        if tabled != (stage := array_stage(output)).in_array_mode:
            output.program(0.0, 0.0, False)
            output.ovp_level = 1.1 * self.plant.max_voltage
            stage.in_array_mode, stage.table = tabled, None

    def _scale(self, unit: str, parameters: str) -> None:
        self.percent[unit] = number(parameters, "", 1, 100)

    def _in_the_mode(self) -> SimulatedOutput:
        if not array_stage(output := self.output()).in_array_mode:
            raise ScpiError(_CONFLICT)
        return output

    def _replace(self, points: Points, unit: str, parameters: str) -> None:
        points[unit] = self._values(self._in_the_mode(), parameters, unit)

    def _activate(self, parameters: str) -> None:
        output, points = self._in_the_mode(), self._tables[word(parameters, "1", "2")]
        volts, amps = points["V"], points["A"]
        if not (volts and amps) or volts[0] > 0.01 or amps[-1] > 3e-4 or 0 in np.diff(amps):
            raise ScpiError(-222)
        self._put_in_force(output, points)


def _length(points: Points, unit: str) -> str:
    return f"{len(points[unit]):+}"
