"""The fields of the Bench tab, which describe one output."""

from collections.abc import Iterable

from PySide6.QtWidgets import QCheckBox, QLineEdit, QRadioButton, QWidget

from pvemu.bench.output_setup import CONTROLLERS, DARK_PANEL, OutputSetup
from pvemu.gui.widgets.basics import Choice, button, check_box, label, text_box
from pvemu.gui.widgets.fields import NumberField
from pvemu.gui.widgets.layouts import boxed, form, row
from pvemu.station.catalogue import driver_names
from pvemu.station.simulators import SIMULATED_INSTRUMENTS, SIMULATED_LOADS

ADDRESS_HINT = "192.0.2.20, COM3 or a VISA address"
CHANNELS = {"First or only": None, **{str(n): n for n in range(1, 5)}}
OTHERS_FREE_TIP = (
    "Confirms that nothing is wired to the supply's other outputs.\nNeeded where "
    "one switch works them all."
)
_CONTROLLER_TIP = (
    "How pvemu steers the supply.\nauto suits any load.\ncorner holds both settings "
    "at the panel's maximum, for a fast charger.\ndark-panel lets a covered panel make "
    "the curve.\nonboard uses the supply's own "
    "solar array mode, if it has one.\npi is a plain loop, for comparison."
)
_IDENTITY_ROW = 1


class BenchForm(QWidget):
    def __init__(self, setup: OutputSetup, addresses: list[str]) -> None:
        super().__init__()
        self.guide = button("Connect a supply, step by step…")
        tip = "Load a supply's address and your device's limits from a bench file."
        self.open_button = button("Open bench…", tip=tip)
        tip = "Save these settings as a bench file, for this window or the command line."
        self.save_button = button("Save bench…", tip=tip)
        tip = "Another channel or supply, with its own panel, light and limits."
        self.add, self.remove = button("Add an output", tip=tip), button("Remove this one")
        self.name = QLineEdit(placeholderText="Optional, such as east", maxLength=40)
        self.simulator, self.instrument = QRadioButton("Simulator"), QRadioButton("Real instrument")
        self.simulator.setChecked(True)
        self.played = _one_of(SIMULATED_INSTRUMENTS[1:], "Sized to the panel", "Simulated supply")
        self.address = Choice({address: address for address in addresses}, "Address")
        self.address.setEditable(True)
        self.address.setInsertPolicy(Choice.InsertPolicy.NoInsert)
        if box := self.address.lineEdit():
            box.setPlaceholderText(ADDRESS_HINT)
        tip = "Look for instruments on USB and serial ports, and by a broadcast on the LAN."
        self.scan = button("Scan", tip=tip)
        tip = "Let this output use another supply. Check first that your device is wired to it."
        self.identity, self.forget = label(role="muted", wrap=True), button("Forget", tip=tip)
        self.identity.setMinimumHeight(2 * self.fontMetrics().lineSpacing())
        self.driver, self.channel = _one_of(driver_names(), "Automatic"), Choice(CHANNELS)
        self.others_free = check_box("Other outputs are free", OTHERS_FREE_TIP)
        self.controller = Choice({name: name for name in CONTROLLERS}, tip=_CONTROLLER_TIP)
        tip = "Let a real panel make the curve, so that any tracker is measured."
        self.trace = button("Trace a covered panel…", tip=tip)
        tip = "pvemu refuses a panel that could exceed this."
        self.max_voltage = NumberField("Voltage limit", "V", tip, (1e-3, 1e6), "none")
        self.max_current = NumberField("Current limit", "A", tip, (1e-6, 1e6), "none")
        tip = (
            "Between the supply and your device. pvemu allows for it, and shows the device's side."
        )
        self.resistance = NumberField("Resistance", "Ω", tip, (0, 1e7), "none")
        self.diode = NumberField("Diode drop", "V", tip, (0, 100), "none")
        self.advice = label(role="muted", wrap=True)
        self.scale = QCheckBox("Scale a panel that does not fit")
        self.played_load = _one_of(SIMULATED_LOADS, "None", "Simulated electronic load")
        self.load_address = text_box("Electronic load's address", "None, or its address")
        tip = (
            "Take the readings from the electronic load, if its meter is better than the supply's."
        )
        self.readback = check_box("Steer by the load's meter", tip)
        self._numbers = self.max_voltage, self.max_current, self.resistance, self.diode
        self._choices = {  # by their keys in a bench file
            "instrument": self.played,
            "load_instrument": self.played_load,
            "driver": self.driver,
            "channel": self.channel,
            "controller": self.controller,
        }
        self._lay_out_fields()
        self.fill(setup)
        # The tick was given for one supply and one channel.
        for moved in (self.address.currentTextChanged, self.channel.currentIndexChanged):
            moved.connect(lambda: self.others_free.setChecked(False))

    def typed(self) -> OutputSetup:
        """Every field, those for the other kind of supply too."""
        controller = self.controller.currentData()
        return self._unshown.changed(
            name=self.name.text().strip() or None,
            resource=self.address.currentText().strip(),
            others_free=self.others_free.isChecked(),
            max_voltage=self.max_voltage.value,
            max_current=self.max_current.value,
            series_resistance=self.resistance.value or 0.0,
            series_diode=self.diode.value or 0.0,
            load_resource=self.load_address.text().strip() or None,
            readback="load" if self.readback.isChecked() else "supply",
            **{key: choice.currentData() for key, choice in self._choices.items()},
            **({} if controller == DARK_PANEL else {"covered_panel": None}),
            **({} if controller == "pi" else {"kp": None, "ki": None}),
        )

    def commit_limits(self) -> bool:
        """Take in a limit that has been typed but not entered. False if one is invalid."""
        return all([field.commit() for field in self._numbers])  # noqa: C419

    def fill(self, setup: OutputSetup) -> None:
        self._unshown = setup  # keys that have no field here are kept as they came
        self.show_identity(setup.identity)
        self.name.setText(setup.name or "")
        self.address.setCurrentText(setup.resource or "")
        self.load_address.setText(setup.load_resource or "")
        self.readback.setChecked(setup.readback == "load")
        self.max_voltage.show_value(setup.max_voltage)
        self.max_current.show_value(setup.max_current)
        self.resistance.show_value(setup.series_resistance or None)
        self.diode.show_value(setup.series_diode or None)
        for key, choice in self._choices.items():
            if (value := dict(setup)[key]) is not None and choice.findData(value) < 0:
                choice.addItem(str(value), value)
            choice.select(value)
        self.others_free.setChecked(setup.others_free)

    def show_identity(self, identity: str | None) -> None:
        self._unshown = self._unshown.changed(identity=identity)
        self.identity.setText(f"Only for {(identity or '')[:80].replace(',', ', ')}")
        self._visa_rows.setRowVisible(_IDENTITY_ROW, bool(identity))

    def _lay_out_fields(self) -> None:
        address, identity = row((self.address, 1), self.scan), row((self.identity, 1), self.forget)
        self._visa_rows = form(address, identity, ("Driver", self.driver))
        self._visa = boxed(self._visa_rows)
        bench = self.guide, row(self.open_button, self.save_button), row(self.add, self.remove)
        supply = "Supply", (self.simulator, self.played), self.instrument, self._visa
        channel = ("Channel", self.channel), self.others_free
        limits = "Protect your device", self.max_voltage, self.max_current, self.scale
        series = "In series", self.resistance, self.diode, self.advice
        load = "Electronic load", self.played_load, self.load_address, self.readback
        loop = "Loop", ("Controller", self.controller), self.trace
        sections = *supply, *channel, *limits, *series, *load, *loop
        self._fields = boxed(form(*bench, ("Name", self.name), *sections))
        self._fields.setContentsMargins(0, 0, 6, 0)  # clear of the scroll bar


def _one_of(names: Iterable[str], unset: str, name: str = "") -> Choice:
    return Choice({unset: None, **{each: each for each in names}}, name)
