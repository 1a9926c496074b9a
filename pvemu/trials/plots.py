"""Pictures of a sweep, a scenario and an energy balance."""

from pathlib import Path

import numpy as np

from pvemu.files.results.plot import BLUE, GREY, ORANGE, new_figure, render
from pvemu.scenarios.energy import Balance
from pvemu.scenarios.scenario import Scenario
from pvemu.trials.sweep import Sweep
from pvemu.units import percent, quantity, time_unit

_MOST_LABELS = 12


def sweep_plot(sweep: Sweep, name: str, path: Path) -> bytes:
    figure, title = new_figure(), name[:60]
    if curve := sweep.intended:
        axes, bottom = figure.subplots(2, sharex=True, height_ratios=(3, 1))
        volts = np.union1d(np.linspace(0, curve.voc, 601), curve.knots())
        axes.plot(volts, curve.current(volts), color=GREY, label="Intended")
        bottom.plot(sweep.voltages, 100 * sweep.errors, "o", color=ORANGE, markersize=4)
        bottom.set(ylabel="Curve error (%)", ylim=(0, 120 * max(sweep.errors.max(initial=0), 1e-3)))
        title += f": {percent(sweep.curve_error or 0, 3)} rms"
    else:
        axes = bottom = figure.subplots()
    axes.plot(sweep.voltages, sweep.currents, "o", color=BLUE, markersize=5, label="Measured")
    axes.set_ylabel("Current (A)")
    bottom.set_xlabel("Voltage (V)")
    return render(figure, title, path)


def scenario_plot(scenario: Scenario, path: Path) -> bytes:
    figure, (seconds, unit) = new_figure(4.4), time_unit(scenario.duration)
    axes, times = figure.subplots(), scenario.times / seconds
    axes.plot(times, scenario.irradiance, color=BLUE, linewidth=1.2, label="Irradiance")
    if scenario.shade:
        darkest = scenario.irradiance * np.min(list(scenario.shade.values()), axis=0)
        axes.plot(times, darkest, ":", color=GREY, label="In the deepest shade")
    if scenario.temperature is not None:
        right = axes.twinx()
        right.plot(times, scenario.temperature, "--", color=ORANGE, lw=1, label="Cell temperature")
        right.set_ylabel("Cell temperature (°C)", color=ORANGE)
    since = f" from {scenario.begins:%Y-%m-%d %H:%M}" if scenario.begins else ""
    axes.set(xlabel=f"Time ({unit}){since}", xlim=(0, times[-1]), ylim=(0, None))
    axes.set_ylabel("Irradiance (W/m²)", color=BLUE)
    return render(figure, scenario.name[:70], path)


def balance_plot(balance: Balance, name: str, path: Path) -> bytes:
    several = len(balance.periods) > 2
    figure, (seconds, unit) = new_figure(6.4 if several else 4.4), time_unit(balance.duration)
    axes = figure.add_subplot(1 + several, 1, 1)
    times = balance.times / seconds
    axes.plot(times, balance.power, color=BLUE, linewidth=0.5 if several else 1.4, label="Panel")
    if balance.consumption_wh:
        axes.plot(times, balance.demand, "--", color=ORANGE, linewidth=1.2, label="Consumption")
    axes.set(xlabel=f"Time ({unit})", ylabel="Power (W)", xlim=(0, times[-1]), ylim=(0, None))
    if several:
        bars, places = figure.add_subplot(2, 1, 2), np.arange(len(balance.periods))

        def column(key: str) -> list[float]:
            return [float(period[key]) / 1e3 for period in balance.periods]

        if balance.consumption_wh:
            bars.bar(places, column("surplus_wh"), color="#56B4E9", label="Surplus")
            bars.bar(places, np.negative(column("deficit_wh")), color="#E69F00", label="Deficit")
        else:
            bars.bar(places, column("energy_wh"), color=BLUE)
        shown = places[:: -(-places.size // _MOST_LABELS)]
        names = [str(balance.periods[n]["period"]) for n in shown]
        bars.set_xticks(shown, names, rotation=35, ha="right")
        bars.set_ylabel("Energy (kWh)")
        bars.grid(alpha=0.3, axis="y")
    return render(figure, f"{name[:60]}: {quantity(balance.energy_wh, 'Wh')}", path)
