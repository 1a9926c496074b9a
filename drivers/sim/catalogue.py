"""The instruments that the simulator can play."""

from collections.abc import Mapping

from pvemu.control.clock import Clock
from pvemu.devices.load_model import SimulatedLoad
from pvemu.drivers.sim.instrument import Instrument
from pvemu.drivers.sim.makers import (
    agilent,
    aimtti,
    ea,
    ea_arrays,
    electronic_loads,
    generic,
    gw_instek,
    hanmatek,
    keithley,
    keysight,
    keysight_arrays,
    korad,
    manson,
    owon,
    rdtech,
    rigol,
    rohde_schwarz,
    siglent,
    siglent_spd4000x,
    source_meters,
    tdk_lambda,
    uni_t,
)
from pvemu.drivers.sim.plant import Plant
from pvemu.errors import InputError, suggest

SUPPLIES: dict[str, type[Instrument]] = {
    "generic": generic.GenericSupply,
    "cai-buck": generic.BuckSupply,
    "agilent-e3631a": agilent.E3631a,
    "agilent-e3643a": agilent.E3643a,
    "agilent-e3649a": agilent.E3649a,
    "aimtti-cpx400dp": aimtti.Cpx400dp,
    "aimtti-pl303qmd": aimtti.Pl303qmd,
    "bk-9130b": keithley.Bk9130b,
    "ea-ps9080-50": ea.Ps9080,
    "ea-psi9080-50": ea_arrays.Psi9080,
    "gw-instek-gpd2303s": gw_instek.Gpd2303s,
    "gw-instek-gpp4323": gw_instek.Gpp4323,
    "hanmatek-hm305p": hanmatek.Hm305p,
    "keithley-2231a": keithley.K2231a,
    "keithley-2260b": gw_instek.K2260b,
    "keithley-2400": source_meters.K2400,
    "keithley-2450": source_meters.K2450,
    "keysight-e36234a": keysight.E36234a,
    "keysight-e36312a": keysight.E36312a,
    "keysight-e4350b": keysight_arrays.E4350b,
    "keysight-e4361a": keysight_arrays.E4361a,
    "keysight-edu36311a": keysight.Edu36311a,
    "keysight-n5767a": keysight.N5767a,
    "keysight-n6705c": keysight.N6705c,
    "keysight-rp7972a": keysight_arrays.Rp7972a,
    "korad-ka3005p": korad.Ka3005p,
    "korad-ka3305p": korad.Ka3305p,
    "manson-hcs3204": manson.Hcs3204,
    "owon-spe6103": owon.Spe6103,
    "rdtech-dps5005": rdtech.Dps5005,
    "riden-rd6006": rdtech.Rd6006,
    "rigol-dp712": rigol.Dp712,
    "rigol-dp811": rigol.Dp811,
    "rigol-dp832": rigol.Dp832,
    "rigol-dp932e": rigol.Dp932e,
    "rigol-dp2031": rigol.Dp2031,
    "rs-hmp4040": rohde_schwarz.Hmp4040,
    "rs-nge103b": rohde_schwarz.Nge103b,
    "rs-ngl202": rohde_schwarz.Ngl202,
    "rs-ngp824": rohde_schwarz.Ngp824,
    "siglent-spd1305x": siglent.Spd1305x,
    "siglent-spd3303c": siglent.Spd3303c,
    "siglent-spd3303x": siglent.Spd3303x,
    "siglent-spd4323x": siglent_spd4000x.Spd4323x,
    "tdk-gen40-38": tdk_lambda.Gen40,
    "tdk-gen40-38-lan": tdk_lambda.Gen40Lan,
    "tdk-z36-24": tdk_lambda.Z36,
    "uni-t-udp3305s": uni_t.Udp3305s,
    "voltcraft-pps11360": manson.Pps11360,
}
SIZED_TO_THE_PANEL = ("generic", "cai-buck")
LOADS: dict[str, type[electronic_loads.ElectronicLoad]] = {
    "bk-8600": electronic_loads.Bk8600,
    "itech-it8812": electronic_loads.It8812,
    "rigol-dl3021": electronic_loads.Dl3021,
    "siglent-sdl1020x": electronic_loads.Sdl1020x,
}


def simulate_load(name: str, supply: Instrument, channel: int, clock: Clock) -> Instrument:
    if name not in LOADS:
        raise InputError(f"no simulated load is called {name!r}", f"{suggest(name, LOADS)}")
    if channel not in supply.channels:
        raise InputError(f"the simulated supply has no channel {channel}; give another --channel")
    return LOADS[name](supply, channel, clock)


def simulate(
    name: str,
    load: SimulatedLoad,
    clock: Clock,
    settings: Mapping[str, float] | None = None,
    sized: Plant | None = None,
) -> Instrument:
    """`settings` change each output. A real model does not take on the `sized` plant."""
    if name in LOADS:
        raise InputError(
            f"{name} is an electronic load, and no supply", "give it as --load-instrument"
        )
    if name == "ideal":
        raise InputError("ideal is the panel itself, and takes no commands", "name a supply here")
    if name not in SUPPLIES:
        raise InputError(f"no simulated instrument is called {name!r}; {suggest(name, SUPPLIES)}")
    plants = (sized,) if sized and name in SIZED_TO_THE_PANEL else SUPPLIES[name].outputs
    return SUPPLIES[name]([plant.changed(settings or {}) for plant in plants], load, clock)
