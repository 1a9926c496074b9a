"""Turns a profile's [panel] table into a model."""

from dataclasses import replace
from typing import Any

import numpy as np

from pvemu.errors import InputError
from pvemu.files.profiles.quantities import COEFFICIENTS
from pvemu.files.profiles.schema import CIRCUIT_KEYS, POINT_KEYS, PanelTable
from pvemu.files.toml_tables import KeyedError
from pvemu.fitting.datasheet import Points, fit_datasheet, match_voc_coefficient
from pvemu.fitting.laws import follow_datasheet
from pvemu.fitting.technology import TECHNOLOGIES
from pvemu.models import en50530
from pvemu.models.conditions import Panel
from pvemu.models.covered import CoveredPanel
from pvemu.models.curve import Curve
from pvemu.models.engineering import EngineeringPanel
from pvemu.models.points import MeasuredPanel, PointsCurve
from pvemu.models.regression import RegressionPanel
from pvemu.models.single_diode import SingleDiodePanel

# Crystalline silicon's usual figure, in %/K.
_DEFAULT_BETA_VOC = -0.34
_BATTERY_VOLTS = (12, 24)


def build_panel(table: PanelTable) -> Panel:
    builders = {
        "single-diode": _single_diode,
        "engineering": _engineering,
        "regression": _regression,
        "en50530": _en50530,
        "measured": _measured,
        "dark-panel": _covered,
    }
    return builders[table.model](table)


def assumptions(table: PanelTable) -> tuple[str, ...]:
    """What pvemu made up in place of figures that the profile lacks."""
    notes, technology = [], table.chosen_technology
    if table.technology.lower() != technology:
        notes.append(
            f"the technology {table.technology[:40]!r} is taken as {technology}, the nearest that "
            "pvemu knows"
        )
    if table.gives_label:
        notes.append(
            f"only watts and volts are given, so the curve is assumed: a typical {technology} one"
        )
        if table.vmp in _BATTERY_VOLTS and table.voc is None:
            notes.append(
                f"a panel sold for a {table.vmp:g} V battery peaks near {1.5 * table.vmp:g} V; "
                "if this is one, give that as vmp"
            )
    return tuple(notes)


def datasheet_points(table: PanelTable) -> Points:
    """The four that are given, or those that a label's watts and volts suggest."""
    if table.pmp is None:
        return Points(*(float(getattr(table, key)) for key in POINT_KEYS))
    volts, amps = TECHNOLOGIES[table.chosen_technology].knee
    vmp = table.vmp or volts * (table.voc or 0)
    return Points(table.voc or vmp / volts, table.pmp / vmp / amps, vmp, table.pmp / vmp)


def _coefficient(table: PanelTable, key: str, module: Curve | Points) -> float | None:
    """In 1/K: the profile's, or else the technology's if it has one."""
    if (value := getattr(table, key)) is None:
        value = getattr(TECHNOLOGIES[table.chosen_technology], key, None)
    return None if value is None else COEFFICIENTS[key].percent(key, value, module) / 100


def _coefficients(table: PanelTable, module: Curve | Points) -> dict[str, Any]:
    beta_voc = _coefficient(table, "beta_voc", module)
    return {
        "alpha_isc": _coefficient(table, "alpha_isc", module),
        "beta_voc": _DEFAULT_BETA_VOC / 100 if beta_voc is None else beta_voc,
    }


def _power_coefficient(table: PanelTable, module: Curve | Points) -> float | None:
    """Space cells' datasheets give those of Vmp and Imp, which add up to it."""
    if table.gamma_pmp is not None or table.beta_vmp is None:
        return _coefficient(table, "gamma_pmp", module)
    keys = "beta_vmp", "alpha_isc" if table.alpha_imp is None else "alpha_imp"
    return sum(_coefficient(table, key, module) or 0.0 for key in keys)


def _circuit(table: PanelTable) -> SingleDiodePanel:
    """At the rated conditions, and not yet told how it warms."""
    technology = TECHNOLOGIES[table.chosen_technology]
    if table.gives_circuit:
        return SingleDiodePanel(
            **{key: getattr(table, key) for key in (*CIRCUIT_KEYS, "cells")},
            alpha_isc=0.0,
            bandgap=technology.bandgap,
            rated=table.rated,
        )
    try:
        return fit_datasheet(
            datasheet_points(table), cells=table.cells, technology=technology, rated=table.rated
        )
    except InputError as error:
        raise KeyedError(("panel", "vmp"), str(error)) from None


def _single_diode(table: PanelTable) -> Panel:
    panel = _circuit(table)
    module = panel.curve(table.rated) if table.gives_circuit else datasheet_points(table)
    if module.voc == 0:
        return panel  # the array refuses it
    panel = replace(panel, alpha_isc=_coefficients(table, module)["alpha_isc"])
    beta_voc, gamma_pmp = _coefficient(table, "beta_voc", module), _power_coefficient(table, module)
    if table.chosen_laws == "yilmaz":
        return panel if beta_voc is None else match_voc_coefficient(panel, beta_voc)
    try:
        return follow_datasheet(
            panel,
            TECHNOLOGIES[table.chosen_technology],
            beta_voc=beta_voc,
            gamma_pmp=gamma_pmp,
            beta_vmp=_coefficient(table, "beta_vmp", module),
            efficiency_200=table.efficiency_200 and table.efficiency_200 / 100,
        )
    except InputError as error:
        raise KeyedError(("panel", "efficiency_200"), str(error)) from None


def _engineering(table: PanelTable) -> Panel:
    points = datasheet_points(table)
    panel = EngineeringPanel(
        **points._asdict(),
        **_coefficients(table, points),
        resistance_series=table.resistance_series or 0.0,
        rated=table.rated,
    )
    # Eq. 1 meets Voc only for a knee as sharp as a real panel's, and else overshoots it.
    if (voc := panel.curve(table.rated).voc) > 1.01 * panel.voc:
        raise KeyedError(
            ("panel", "imp"),
            f"with so soft a knee the engineering model would reach {voc:.4g} V, above voc; "
            "check vmp and imp",
        )
    return panel


def _regression(table: PanelTable) -> Panel:
    group = table.group
    return RegressionPanel(
        **{key: getattr(group, key) for key in POINT_KEYS},
        least_irradiance=group.irradiance[0],
        voltage_factor=(table.length or group.length) / group.length,
        current_factor=(table.width or group.width) / group.width,
    )


def _en50530(table: PanelTable) -> Panel:
    assert table.vmp is not None
    thin_film = TECHNOLOGIES[table.chosen_technology].thin_film
    return en50530.En50530Panel(
        pmp=table.pmp or table.vmp * (table.imp or 0),
        vmp=table.vmp,
        constants=en50530.THIN_FILM if thin_film else en50530.CRYSTALLINE,
        rated=table.rated,
    )


def _measured(table: PanelTable) -> Panel:
    voltages, currents = np.array(table.points, dtype=float).T
    return MeasuredPanel(
        voltages=voltages,
        currents=currents,
        taken_in=table.rated.changed(table.measured_irradiance, table.measured_temperature),
        **_coefficients(table, PointsCurve(voltages, currents, prominence=0)),
    )


def _covered(table: PanelTable) -> Panel:
    volts, amps = np.array(table.dark_points, dtype=float).T
    isc = table.isc or amps[-1]
    return CoveredPanel(
        dark_volts=volts,
        dark_amps=amps,
        isc=isc,
        beta_voc=_coefficients(table, Points(volts[-1], isc, volts[-1], isc))["beta_voc"],
        series_diode=table.series_diode or 0.0,
        series_resistance=table.series_resistance or 0.0,
    )
