"""Drives an electronic load from its family's definition, alone or beside a supply."""

import math
from contextlib import suppress

from pvemu.control.supply import Limits, Setpoint
from pvemu.devices.parsing import Device, Passive
from pvemu.devices.trackers import Firmware, Tracker
from pvemu.drivers.commands.channels import choose_output
from pvemu.drivers.commands.connection import Connection
from pvemu.drivers.commands.family import ModeName
from pvemu.drivers.commands.meters import read_meters
from pvemu.drivers.commands.replies import setting
from pvemu.drivers.safety import shutdown
from pvemu.drivers.safety.guard import Guard
from pvemu.drivers.supply_channel import SupplyChannel
from pvemu.errors import InputError, InstrumentError, LimitError, OutputStateError

_MODES: dict[str, ModeName] = {"battery": "voltage", "cc": "current", "resistor": "resistance"}
# These loads cannot hold less.
_LEAST_VOLTS = 0.1
_STEP = 0.001


class ScpiLoad:
    """Connecting switches the input off."""

    def __init__(self, connection: Connection, guard: Guard | None = None) -> None:
        self.connection, self._guard = connection, guard
        self.identity = connection.identified.identity
        output = choose_output(connection)
        self.ratings, self.power_rating = output.ratings, output.watts or math.inf
        self._mode: ModeName | None = None
        self._range = ""
        self._level = 0.0
        connection.take_control()
        shutdown.switch_off(connection)

    def require_within_ratings(self, volts: float, amps: float, watts: float) -> None:
        for name, need, most, unit in (
            ("Voc", volts, self.ratings.voltage, "V"),
            ("Isc", amps, self.ratings.current, "A"),
            ("Pmp", watts, self.power_rating, "W"),
        ):
            if need > most * (1 + 1e-7):
                raise LimitError(
                    f"the panel's {name} of {need:.4g} {unit} exceeds the electronic load's "
                    f"{most:g} {unit}",
                    "use a smaller panel, or less light",
                )

    def measure(self) -> tuple[float, float]:
        return read_meters(self.connection, self.ratings.voltage)

    def draw(self, mode: ModeName, level: float) -> None:
        """Set the level, and only then switch the input on if it is not."""
        connection, commands = self.connection, self.connection.family.commands
        if mode not in connection.family.modes:
            raise InputError(
                f"the {connection.identified.driver} driver has no {mode} mode", "add one to it"
            )
        table = connection.family.modes[mode]
        chosen = next((each.select for each in table.ranges if level <= each.up_to), "")
        changing = (mode, chosen) != (self._mode, self._range)
        if mode == "voltage":
            level = min(max(level, _LEAST_VOLTS), self.ratings.voltage)
        if changing:
            self.switch_off()
            connection.errors()
            connection.send_all([*table.select, chosen])
        self._mode, self._range, self._level = mode, chosen, level
        connection.send(table.set, setting(level, _STEP))
        if changing:
            self._confirm_level()
            if self._guard:
                self._guard.arm(connection, {})
            connection.send(commands.output_on)
            self.check()

    def check(self) -> None:
        connection, state = self.connection, self.connection.family.commands.output_state
        if self._mode is None:
            return
        if state and not connection.ask_flag(state) and not connection.ask_flag(state):
            raise InstrumentError(
                f"the input of the load at {connection.link.address} is off (its key, or a "
                "protection trip)",
                "check its limits, then start again",
            )
        self._confirm_level()

    def switch_off(self) -> None:
        if self._mode is not None:
            try:
                shutdown.switch_off(self.connection)
            except OutputStateError as error:
                raise OutputStateError(
                    str(error).replace("OUTPUT", "LOAD").replace("the supply", "the load")
                ) from None
            self._mode = None
            if self._guard:
                self._guard.disarm(self.connection)

    def _confirm_level(self) -> None:
        """Some loads clamp a level to their range without a word."""
        assert self._mode is not None
        table = self.connection.family.modes[self._mode]
        for _ in range(2):
            found = self.connection.ask_number(table.level)
            if math.isclose(found, self._level, rel_tol=0.005, abs_tol=0.02):
                return
            self.connection.send(table.set, setting(self._level, _STEP))
        raise InstrumentError(
            f"the load at {self.connection.link.address} keeps its {self._mode} at {found:g} "
            f"after being set to {self._level:g}",
            "check that it is in remote mode and in the right range",
        )


class SupplyWithLoad:
    """One thread works both, so the load takes its turn between the supply's readings."""

    def __init__(self, supply: SupplyChannel, load: ScpiLoad, *, load_meters: bool) -> None:
        self._supply, self._load, self._load_meters = supply, load, load_meters
        self.apply, self.prepare = supply.apply, supply.prepare
        self.zero_ammeter = supply.zero_ammeter
        self._device: Device = Passive("open")
        self._in_force: Device | None = None
        self._firmware: Firmware | None = None
        self._now = load.connection.clock.now
        self._stepped = 0.0
        self._wants_reading = False
        self.reading: tuple[Device, float, float] | None = None

    @property
    def ratings(self) -> Limits:
        return self._supply.ratings

    @property
    def needs_check(self) -> bool:
        return self._supply.needs_check

    def play(self, device: Device) -> None:
        """Safe from any thread."""
        if isinstance(device, Tracker):
            Firmware(device)
        elif device.kind in ("cp", "inverter"):
            raise InputError(
                f"an electronic load cannot play {device.kind} here; use cc, battery or resistor"
            )
        self._device = device

    def forget_reading(self) -> None:
        self._wants_reading, self.reading = False, None

    def has_reading(self) -> bool:
        """Whether the load has been read as it is now. If not, it will be in the next cycle."""
        reading = self.reading
        self._wants_reading = reading is None or reading[0] is not self._device
        return not self._wants_reading

    def measure(self) -> tuple[float, float]:
        if (device := self._device) is not self._in_force:
            self._take_up(device)
        now, firmware = self._now(), self._firmware
        due = firmware is not None and firmware.due(now - self._stepped)
        self._stepped = now
        own = self._load.measure() if due or self._wants_reading or self._load_meters else None
        if own:
            self.reading = (device, *own)
        # Before the step, so that the reading is not of a point that the load is just leaving.
        if own and self._load_meters:
            self._supply.judge(reading := own)
        else:
            reading = self._supply.measure()
        if due and firmware and own:
            firmware.step(*own)
            self._load.draw("voltage", firmware.reference)
        return reading

    def switch_on(self) -> Setpoint:
        self._in_force = None
        return self._supply.switch_on()

    def check(self) -> None:
        self._supply.check()
        self._load.check()

    def switch_off(self) -> None:
        """The supply first, since it is the one that can do harm; and the load whatever happens."""
        try:
            self._supply.switch_off()
        except BaseException:
            with suppress(InstrumentError):
                self._load.switch_off()
            raise
        self._load.switch_off()

    def _take_up(self, device: Device) -> None:
        self._in_force, self._firmware, self._stepped = device, None, self._now()
        if isinstance(device, Tracker):
            self._load.switch_off()
            self._firmware = Firmware(device)
        elif device.kind == "open":
            self._load.switch_off()
        elif device.kind == "short":
            self._load.draw("voltage", 0.0)
        else:
            self._load.draw(_MODES[device.kind], device.values[0])
