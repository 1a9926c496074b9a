"""The keys of an instrument definition, format 1: a family's commands, as data."""

import math
import re
from collections.abc import Collection, Iterator
from decimal import Decimal
from string import Formatter
from typing import Annotated, Any, Literal, Self, get_args

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from pvemu.control.supply import Limits
from pvemu.drivers.links.link import Handshake, Medium, Parity, Wire, for_modbus
from pvemu.files.toml_tables import KeyedError, TomlTable, require_format

FORMAT = 1
_NEEDS = {"set_resistance": "resistance_setpoint", "meters_need_output": "output_state"}


def _template(*allowed: str, needs: str | None = None) -> AfterValidator:
    def check(text: str) -> str:
        if not (text.strip() and text.isascii() and text.isprintable()):
            raise KeyedError((), f"{text!r} cannot be sent; write one line of plain ASCII")
        if re.search(r"\bRST\b", text, re.IGNORECASE):
            raise KeyedError((), "a reset would disturb the other channels; remove it")
        try:
            fields = {name for _, name, _, _ in Formatter().parse(text) if name is not None}
            if fields <= set(allowed) and (needs is None or needs in fields):
                text.format(channel=1, channel0=0, value=Decimal("1.5"))
                return text
        except (ValueError, KeyError, IndexError):
            pass
        wanted = (
            f"put {{{needs}}} where the number goes" if needs else "use no braces but {channel}"
        )
        raise KeyedError((), f"{text!r} cannot be filled in; {wanted}")

    return AfterValidator(check)


def _regex(text: str) -> str:
    try:
        re.compile(text)
    except re.error as error:
        raise KeyedError((), f"not a regular expression ({error.msg}); correct it") from None
    return text


Command = Annotated[str, _template("channel", "channel0")]
Setting = Annotated[str, _template("channel", "channel0", "value", needs="value")]
Commands = Annotated[list[Command], BeforeValidator(lambda v: [v] if isinstance(v, str) else v)]
Pattern = Annotated[str, AfterValidator(_regex)]
Seconds = Annotated[float, Field(ge=0, le=10)]
Positive = Annotated[float, Field(gt=0, le=1e7)]
Kind = Literal["supply", "load"]
ModeName = Literal["voltage", "current", "resistance"]
End = Literal["", "\n", "\r", "\r\n"]
# The keys that pvemu can try out on connecting, and do without.
OptionalKey = Literal[
    "remote",
    "selected_channel",
    "master_state",
    "requires",
    "output_state",
    "voltage_setpoint",
    "current_setpoint",
    "max_voltage",
    "max_current",
    "max_power",
    "min_current",
    "set_power",
    "ovp_level",
    "ovp_on",
    "disarm",
    "trips",
]


class Query(TomlTable):
    """A question, and where in the reply its answer is. Plain text stands for `query` alone."""

    query: Command
    field: int | None = Field(default=None, ge=1)
    pattern: Pattern | None = None
    format: Literal["decimal", "hex", "byte"] = "decimal"
    mask: int | Annotated[list[int], Field(min_length=1)] | None = None
    equals: int | None = None
    matches: Pattern | None = None

    @model_validator(mode="before")
    @classmethod
    def _from_text(cls, data: object) -> object:
        return {"query": data} if isinstance(data, str) else data


class Trip(Query):
    cause: str


class Requirement(Query):
    otherwise: str
    channels: list[int] = Field(default_factory=list)  # it is about these, on a model with them all
    select: Command = ""  # sent first, for a query that cannot name its channel

    def applies(self, channel: int) -> bool:
        return not self.channels or channel in self.channels


class LinkTable(TomlTable):
    protocol: Literal["manson"] | None = None
    baud: int = Field(default=9600, ge=50, le=10_000_000)
    stop_bits: Literal[1, 2] = 1
    parity: Parity = "none"
    handshake: Handshake = "none"
    xon_xoff: bool = False  # the older way to write handshake = "xon-xoff"
    send_end: End = "\n"
    serial_send_end: End | None = None
    reply_end: End = "\n"
    acknowledgement: str | None = None
    after_setting: Command | None = None
    pause_after_setting: Seconds = 0.0
    pause_after_query: Seconds = 0.0
    pause_after: dict[Command, Seconds] = Field(default_factory=dict)
    serial_pause: Seconds = 0.0
    pause_before_reading: Seconds = 0.0
    timeout: float = Field(default=1.0, ge=0.01, le=10)

    def wire(self, medium: Medium) -> Wire:
        if medium != "serial":
            return Wire(self.send_end, self.reply_end[-1:])
        return Wire(
            self.serial_send_end or self.send_end,
            self.reply_end[-1:],
            self.baud,
            stop_bits=self.stop_bits,
            parity=self.parity,
            handshake="xon-xoff" if self.xon_xoff and self.handshake == "none" else self.handshake,
        )


class ModbusTable(TomlTable):
    """`models` are known by the answer to `identify`, if the `signature` also holds."""

    address: int = Field(default=1, ge=1, le=247)
    writable: list[Annotated[int, Field(ge=0, le=0xFFFF)]]
    models: dict[Command, Pattern] = Field(min_length=1)
    signature: Query | None = None

    def model(self, figures: str) -> str | None:
        return next(
            (name for name, each in self.models.items() if re.fullmatch(each, figures)), None
        )


class TimingTable(TomlTable):
    setpoint_delay: Seconds = 0.0
    meter_period: Seconds = 0.0


class Range(TomlTable):
    """One of the ways in which an output trades volts for amps."""

    select: Command = ""  # none, where only the product of the two settings is bounded
    volts: Positive
    amps: Positive


class OutputRatings(TomlTable):
    """What one channel can be set to. A `rail` cannot be a panel, but may have to be switched."""

    rail: Literal["negative", "fixed"] | None = None
    ranges: Annotated[list[Range], Field(min_length=1)] | None = None
    volts: Positive | None = None
    amps: Positive | None = None
    watts: Positive | None = None
    voltage_step: Positive | None = None
    current_step: Positive | None = None
    min_voltage: Positive | None = None
    min_current: Positive | None = None
    min_ovp: Positive | None = None
    max_ovp: Positive | None = None
    max_ocp: Positive | None = None
    max_resistance: Positive | None = None
    input_headroom: float | None = Field(default=None, ge=1, le=2)

    @model_validator(mode="before")
    @classmethod
    def _span_the_ranges(cls, data: Any) -> Any:
        try:
            return {
                key: max(each[key] for each in data["ranges"]) for key in ("volts", "amps")
            } | data
        except (LookupError, TypeError, ValueError):
            return data  # it has none, or a mistake that the fields will name

    @property
    def ratings(self) -> Limits:
        return Limits(self.volts or math.inf, self.amps or math.inf)


class CommandsTable(TomlTable):
    identify: Command = "*IDN?"
    wake: Commands = Field(default_factory=list)
    remote: Commands = Field(default_factory=list)
    local: Commands = Field(default_factory=list)
    setup: Commands = Field(default_factory=list)
    most_channels: int | None = Field(default=None, ge=1, le=8)
    channel_count: Command | None = None
    select_channel: Command | None = None
    selected_channel: Query | None = None
    shared_switch: bool | None = None
    master_state: Query | None = None
    armed_state: Query | None = None
    requires: list[Requirement] = Field(default_factory=list)
    set_voltage: Setting = ""  # a load has modes in their place
    set_current: Setting = ""
    set_power: Setting | None = None
    set_resistance: Setting | None = None
    resistance_setpoint: Query | None = None
    allow_zero: Commands = Field(default_factory=list)
    output_on: Command
    output_off: Command
    measure_voltage: Query
    measure_current: Query
    meters_need_output: bool = False
    output_state: Query | None = None
    voltage_setpoint: Query | None = None
    current_setpoint: Query | None = None
    max_voltage: Query | None = None
    max_current: Query | None = None
    max_power: Query | None = None
    min_current: Query | None = None
    input_voltage: Query | None = None
    next_error: Command | None = None
    errors_unreliable: bool = False


class ProtectionTable(TomlTable):
    set_ovp: Setting | None = None
    ovp_level: Query | None = None
    ovp_on: Commands = Field(default_factory=list)
    ovp_headroom: float = Field(default=1.0, ge=1, le=2)
    disarm: Commands = Field(default_factory=list)
    set_ocp: Setting | None = None
    ocp_headroom: float = Field(default=1.0, ge=1, le=2)
    trips: list[Trip] = Field(default_factory=list)
    clear: Commands = Field(default_factory=list)
    watchdog: dict[Command, Command] = Field(default_factory=dict)


class LoadRange(TomlTable):
    select: Command
    up_to: Positive


class Mode(TomlTable):
    """One of an electronic load's ways to draw current."""

    select: Commands
    ranges: list[LoadRange] = Field(default_factory=list)  # the first that holds the level is used
    set: Setting
    level: Query


class Family(TomlTable):
    format: int
    name: str
    identity: Pattern
    kind: Kind = "supply"
    caution: str | None = None
    tentative: bool = False
    optional: list[OptionalKey] = Field(default_factory=list)
    link: LinkTable = Field(default_factory=LinkTable)
    modbus: ModbusTable | None = None
    timing: TimingTable = Field(default_factory=TimingTable)
    commands: CommandsTable
    protection: ProtectionTable = Field(default_factory=ProtectionTable)
    modes: dict[ModeName, Mode] = Field(default_factory=dict)
    output: OutputRatings = Field(default_factory=OutputRatings)
    models: dict[str, Annotated[list[OutputRatings], Field(min_length=1)]] = Field(
        default_factory=dict
    )

    @model_validator(mode="before")
    @classmethod
    def _check_format(cls, data: object) -> object:
        return require_format(data, FORMAT)

    @model_validator(mode="after")
    def _check_kind(self) -> Self:
        for key in ("set_voltage", "set_current") if self.kind == "supply" else ("output_state",):
            if not getattr(self.commands, key):
                raise KeyedError(("commands", key), f"missing; a {self.kind} needs it")
        for key, needed in _NEEDS.items():
            if getattr(self.commands, key) and not getattr(self.commands, needed):
                raise KeyedError(("commands", needed), f"missing; {key} needs it")
        if self.kind == "load" and "voltage" not in self.modes:
            raise KeyedError(("modes",), "missing; a load needs [modes.voltage]")
        return self

    def wire(self, medium: Medium) -> Wire:
        wire = self.link.wire(medium)
        return for_modbus(wire, self.modbus.address) if self.modbus else wire

    def recognises(self, identity: str) -> bool:
        return bool(re.search(self.identity, identity, re.IGNORECASE))

    def may_lack(self, key: str) -> bool:
        return key in (get_args(OptionalKey) if self.tentative else self.optional)

    @property
    def reports_refusals(self) -> bool:
        """Whether a setting that brings no complaint can be believed."""
        queue = self.commands.next_error and not self.commands.errors_unreliable
        return bool(queue or self.link.acknowledgement)

    @property
    def counts_from_zero(self) -> bool:
        return "{channel0}" in (self.commands.select_channel or "")

    @property
    def has_channels(self) -> bool:
        commands = self.commands
        return bool(commands.select_channel) or "{channel" in commands.output_off + (
            commands.set_voltage if commands.shared_switch else ""
        )

    def outputs(self, identity: str) -> list[OutputRatings] | None:
        """Each channel of the model with this identity; None if their number is not known."""
        shared = self.output.model_dump(exclude_defaults=True)
        found = re.search(self.identity, identity, re.IGNORECASE)
        for key, text in found.groupdict().items() if found else ():
            if key in ("volts", "amps") and re.fullmatch(r"\d+(\.\d+)?", text or ""):
                shared[key] = float(text) or None
        if names := [name for name in self.models if name.upper() in identity.upper()]:
            own = self.models[max(names, key=len)]
            return [
                OutputRatings(**shared | output.model_dump(exclude_defaults=True)) for output in own
            ]
        return None if self.has_channels else [OutputRatings(**shared)]

    def entries(self) -> Iterator[tuple[tuple[str, str], object]]:
        """Each command, query and figure that is in use, with its table and key."""
        for name, table in (("commands", self.commands), ("protection", self.protection)):
            for key, value in table:
                for item in value if isinstance(value, list) else [value]:
                    yield (name, key), item

    def queries(self) -> list[tuple[str, Query]]:
        """Each query that gives a number or a state, with its key."""
        return [(key, item) for (_, key), item in self.entries() if isinstance(item, Query)]

    def with_commands(self, **commands: object) -> Self:
        return self.model_copy(update={"commands": self.commands.model_copy(update=commands)})

    def without(self, keys: Collection[str]) -> Self:
        """This family, less the optional commands that an instrument turned out to lack."""
        tables = {
            name: table.model_copy(
                update={
                    key: type(value)() if isinstance(value, (list, dict)) else None
                    for key, value in table
                    if key in keys
                }
            )
            for name, table in (("commands", self.commands), ("protection", self.protection))
        }
        return self.model_copy(update=tables)
