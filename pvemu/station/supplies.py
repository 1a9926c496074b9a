"""Sorts a bench's outputs by the supply that they are on, and opens each supply once."""

from dataclasses import dataclass, field

from pvemu.bench.bench import Bench, shares_a_simulator
from pvemu.bench.output_setup import OutputSetup
from pvemu.control.clock import Clock, RealClock, VirtualClock
from pvemu.devices.load_model import SimulatedLoad
from pvemu.drivers.links.address import spelled_for_visa
from pvemu.drivers.links.same_instrument import place_of
from pvemu.drivers.links.visa import full_address
from pvemu.drivers.sim.catalogue import SUPPLIES, simulate
from pvemu.drivers.sim.instrument import Instrument
from pvemu.drivers.sim.plant import Plant
from pvemu.drivers.supply import ConnectedSupply
from pvemu.errors import InputError
from pvemu.station.connector import Connector, Reporter


@dataclass
class BenchSupply:
    """One supply, real or simulated, and the bench's outputs on it, by channel."""

    place: str | None
    address: str | None
    clock: Clock  # in virtual time each has its own, so that a slow one slows no other
    chosen: dict[int, OutputSetup] = field(default_factory=dict)
    unchosen: dict[int, OutputSetup] = field(default_factory=dict)
    simulator: Instrument | None = None
    _connected: ConnectedSupply | None = None

    @property
    def others_free(self) -> bool:
        """What any table says of the outputs that are outside the bench."""
        return any(each.others_free for each in (self.unchosen | self.chosen).values())

    @property
    def identities(self) -> list[str]:
        """What the chosen tables were written for, or failing that the others here."""
        chosen, unchosen = (
            [setup.identity for setup in tables.values() if setup.identity]
            for tables in (self.chosen, self.unchosen if self.address else {})
        )
        return chosen or unchosen

    def connect(
        self,
        connector: Connector,
        setup: OutputSetup,
        load: SimulatedLoad,
        sized: Plant,
        reporter: Reporter,
    ) -> ConnectedSupply:
        """For one of the chosen. A simulator that is sized to its panel is made afresh."""
        if self._connected and not setup.has_its_own_simulator:
            if self.simulator:
                self.simulator.connect(load, only=setup.supply_channel)
            return self._connected
        self.chosen[setup.supply_channel] = setup
        first, *others = sorted(self.chosen)
        place: str | Instrument | None = self.address
        if place is None:
            place = self.simulator = self._simulate(setup, load, sized)
        for_all = setup.changed(
            driver=next(filter(None, (each.driver for each in self.chosen.values())), None),
            # The guard must hear of traffic if any of the channels is in its care.
            no_guard=all(each.no_guard for each in self.chosen.values()),
        )
        # A supply that has one output need not know how to select it, unless it is asked to.
        named = None if setup.has_its_own_simulator else self.chosen[first].channel
        connection = connector.open(
            "supply",
            place,
            self.clock,
            for_all,
            reporter,
            named,
            *others,
            identities=self.identities,
        )
        self._connected = ConnectedSupply(
            connection, others, self.unchosen, others_free=self.others_free
        )
        return self._connected

    def _simulate(self, setup: OutputSetup, load: SimulatedLoad, sized: Plant) -> Instrument:
        """Each channel has its own output's series parts."""
        name = setup.instrument or "generic"
        if setup.has_its_own_simulator or name not in SUPPLIES:
            return simulate(name, load, self.clock, setup.plant_with_series, sized)
        plants = [
            plant.changed(self.chosen.get(channel, setup).plant_with_series)
            for channel, plant in enumerate(SUPPLIES[name].outputs, start=1)
        ]
        return SUPPLIES[name](plants, load, self.clock)


def supplies_of(bench: Bench) -> dict[str | None, BenchSupply]:
    """The supply of each chosen output, by the output's name."""
    supplies: dict[str | None, BenchSupply] = {}
    addresses: dict[str, str] = {}
    for setup in bench.chosen:
        table, channel = bench.table_of(setup), setup.supply_channel
        place = address = None
        if setup.resource is not None:
            if setup.resource not in addresses:  # finding it may mean trying each port
                addresses[setup.resource] = full_address(setup.resource, setup.visa_library)
            address = addresses[setup.resource]
            place = place_of(address)
        elif shares_a_simulator(setup) or (table.address and not setup.has_its_own_simulator):
            place = f"{setup.instrument} for {table.address}"  # a rehearsal has as many supplies
        same = [each for each in supplies.values() if place and each.place == place]
        if same and address:
            _require_agreement(same[0], setup)
        supply = next((each for each in same if channel not in each.chosen), None) or BenchSupply(
            place, address, VirtualClock() if setup.fast else RealClock()
        )
        supply.chosen[channel], supplies[setup.name] = setup, supply
        for other in bench.unchosen if place else ():
            written_beside = other.place[0] == table.place[0] and (
                other.address or shares_a_simulator(other)
            )
            if written_beside or (
                address and other.resource and _may_be_at(other.resource, str(place))
            ):
                supply.unchosen[other.channel or 1] = other
    return supplies


def _may_be_at(resource: str, place: str) -> bool:
    """Whether an address may be that of the instrument at a place. Nothing is contacted."""
    if spelled := spelled_for_visa(resource, aliases=True):
        return place_of(spelled) == place
    # A bare host stands for whichever of its ports answers.
    return place_of(f"TCPIP::{resource.strip()}::1::SOCKET").split()[:2] == place.split()[:2]


def _require_agreement(supply: BenchSupply, setup: OutputSetup) -> None:
    for channel, other in supply.chosen.items():
        pair = f"outputs {other.name} and {setup.name}"
        if channel == setup.supply_channel:
            raise InputError(
                f"{pair} are both channel {channel} of {supply.address}",
                "give each its own channel",
            )
        if other.driver and setup.driver and other.driver != setup.driver:
            raise InputError(f"{pair} are on one supply, with two drivers", "give them the same")
