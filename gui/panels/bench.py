"""Which supplies to use, and the user's limits."""

from functools import partial
from itertools import count
from pathlib import Path
from typing import NamedTuple

from PySide6.QtCore import QSignalBlocker, Qt, Signal

from pvemu.bench.bench import Bench, labelled
from pvemu.bench.bench_file import load_tables, save_tables
from pvemu.bench.output_setup import DARK_PANEL, OutputSetup
from pvemu.errors import InputError
from pvemu.gui.file_actions import FileActions
from pvemu.gui.messages import identity_text, ratings_text
from pvemu.gui.panels.bench_form import BenchForm
from pvemu.gui.session import Session
from pvemu.gui.status import State
from pvemu.gui.widgets.basics import button, label
from pvemu.gui.widgets.layouts import column, row, scrolling
from pvemu.station.simulators import SIZED_SIMULATORS

_PLACE = ("simulated", "resource", "driver", "channel", "load_resource", "visa_library")


class _Entry(NamedTuple):
    """The form as it was left for one output."""

    typed: OutputSetup
    simulated: bool

    @property
    def setup(self) -> OutputSetup:
        return self.typed.on_the_simulator() if self.simulated else self.typed.on_hardware()

    @property
    def table(self) -> OutputSetup:
        """What is saved. Where there is an address, the simulator is only a rehearsal."""
        return self.typed.on_hardware() if self.typed.resource else self.setup


class BenchPanel(BenchForm):
    """What it shows is what is connected: a change either reconnects or disconnects."""

    changed = Signal()

    def __init__(
        self, session: Session, files: FileActions, setup: OutputSetup, addresses: list[str]
    ) -> None:
        super().__init__(setup, addresses)
        self._session, self._files = session, files
        self._path = Path("bench.toml")
        self._whole: Path | None = None  # the file whose every output is here
        self._answered: dict[str | None, str] = {}  # by address; any edit reconnects for a moment
        self._filling = False
        self._entries = [_Entry(self.typed(), simulated=True)]
        self.connect_button = button("Connect", self._toggle, primary=True)
        self.probe = button("Probe…", tip="Check this supply's commands, and see how fast it is.")
        self.details = label(wrap=True)
        self.details.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        buttons = row((self.connect_button, 1), self.probe)
        column((scrolling(self._fields), 1), buttons, self.details, on=self)
        if box := self.address.lineEdit():
            box.returnPressed.connect(self._connect)
        self.scan.clicked.connect(self._scan)
        self.scale.clicked.connect(session.set_scale_to_fit)
        self.open_button.clicked.connect(self._browse)
        self.save_button.clicked.connect(self._save)
        self.forget.clicked.connect(self._forget_identity)
        self.add.clicked.connect(self._add)
        self.remove.clicked.connect(self._remove)
        self.name.editingFinished.connect(self._rename)
        session.shown_changed.connect(self._recall)
        for edited in (
            *(choice.currentIndexChanged for choice in self._choices.values()),
            *(field.committed for field in self._numbers),
            *(box.toggled for box in (self.simulator, self.others_free, self.readback)),
            self.load_address.textChanged,
            self.address.currentTextChanged,
        ):
            edited.connect(self._follow)
        session.changed.connect(self._refresh)
        session.scanned.connect(self._show_found)
        self._refresh()

    @property
    def first(self) -> OutputSetup:
        """Every field of the first output, those for the other kind of supply too."""
        return self._entries[0].typed

    def chosen(self) -> Bench:
        """The window plays its own loads, in real time."""
        setups = [entry.setup.changed(load=None, fast=False) for entry in self._entries]
        return Bench.of([entry.table for entry in self._entries]).running(labelled(setups))

    def open(self, path: Path) -> None:
        """Opening a file never reaches for an instrument; Connect does."""
        try:
            tables = load_tables(path)
        except InputError as error:
            self._session.failed.emit(error)
            return
        session = self._session
        if not self._files.may_discard_all(session.outputs[len(tables) :]):
            return
        session.show_output(session.outputs[0])
        self._path = self._whole = path
        self._entries = [_Entry(table, table.simulated) for table in tables]
        self._recall()
        for output, table in zip(session.outputs, tables, strict=False):
            output.scale_to_fit = table.scale_to_fit
        self._reconnect()

    @property
    def _place(self) -> int:
        return self._session.outputs.index(self._session.shown)

    def _recall(self) -> None:
        entry, self._filling = self._entries[self._place], True
        self.fill(entry.typed)
        (self.simulator if entry.simulated else self.instrument).setChecked(True)
        self._filling = False

    def _add(self) -> None:
        """It starts as the next channel of this supply, with the same limits."""
        if not self.commit_limits():
            return
        entry, channel = self._entries[self._place], None
        if not (own := entry.setup).has_its_own_simulator:
            entry = entry._replace(typed=entry.typed.changed(channel=own.channel or 1))
            self._entries[self._place] = entry
            taken = [setup.place for setup in self.chosen().chosen]
            channel = next(number for number in count(1) if (own.place[0], number) not in taken)
        fresh = {"name": None, "load_resource": None, "others_free": False, "channel": channel}
        self._entries.append(entry._replace(typed=entry.typed.changed(**fresh)))
        self._reconnect()
        self._session.show_output(self._session.outputs[-1])

    def _remove(self) -> None:
        session = self._session
        if self._files.may_discard_all([session.shown]):
            del self._entries[self._place]
            session.remove_output(session.shown)
            self._reconnect()

    def _rename(self) -> None:
        if self.typed().name != self._entries[self._place].typed.name:
            self._follow()

    def _browse(self) -> None:
        if path := self._files.choose("Open a bench", "bench", start=self._path):
            self.open(path)

    def _save(self) -> None:
        if self.commit_limits():
            self._rename()
            self._learn_identities()
            tables = [
                entry.table.changed(scale_to_fit=output.scale_to_fit)
                for entry, output in zip(self._entries, self._session.outputs, strict=True)
            ]
            save = partial(self._write, tables)
            self._path = (
                self._files.save_with("Save the bench", "bench", save, self._path) or self._path
            )

    def _learn_identities(self) -> None:
        """A table is saved as being for the supply that last answered at its address."""
        for place, entry in enumerate(self._entries):
            if not entry.typed.identity and (identity := self._answered.get(entry.typed.resource)):
                self._entries[place] = entry._replace(typed=entry.typed.written_for(identity))
        self.show_identity(self._entries[self._place].typed.identity)
        self.changed.emit()

    def _forget_identity(self) -> None:
        self._answered.pop(self.typed().resource, None)
        self.show_identity(None)
        self._follow()

    def _write(self, tables: list[OutputSetup], path: Path) -> None:
        """One output that is saved into a file that it did not come from keeps the others there."""
        if tables[1:] or (self._whole and self._whole.resolve() == path.resolve()):
            save_tables(path, tables)
            self._whole = path
        else:
            self._files.save_output(tables[0], path)

    def _follow(self) -> None:
        if not self._filling:
            self._entries[self._place] = _Entry(self.typed(), self.simulator.isChecked())
            self._reconnect()

    def _reconnect(self) -> None:
        def place(setup: OutputSetup) -> list[object]:
            return [getattr(setup, key) for key in _PLACE]

        new, session = self.chosen(), self._session
        connected = session.status.state in (State.OFF, State.CONNECTING)
        in_use = [place(output.setup) for output in session.outputs if connected]
        # Only the Connect button reaches for an instrument that is not already in use.
        if all(setup.simulated or place(setup) in in_use for setup in new.chosen):
            session.connect_bench(new)
        else:
            session.disconnect_bench(new)
        self._refresh()
        self.changed.emit()

    def _toggle(self) -> None:
        if self._session.status.emulator:
            self._session.disconnect_bench(self.chosen())
        else:
            self._connect()

    def _connect(self) -> None:
        if self.commit_limits():
            self._session.connect_bench(self.chosen())

    def _scan(self) -> None:
        self.scan.setEnabled(False)
        self.details.setText("Scanning…")
        self._session.scan()

    def _show_found(self, addresses: list[str]) -> None:
        self.scan.setEnabled(True)
        self._remember(addresses)
        self.details.setText(
            f"Found {len(addresses)}; see the address list. "
            "A scan never finds raw sockets, so type those."
        )

    def _remember(self, addresses: list[str]) -> None:
        with QSignalBlocker(self.address):
            typed = self.address.currentText()
            self.address.addItems([new for new in addresses if self.address.findText(new) < 0])
            self.address.setCurrentText(typed or (addresses[0] if addresses else ""))

    def _refresh(self) -> None:
        status, live = self._session.status, self._session.any_live
        for output in self._session.outputs:
            if (connected := output.status.emulator) and not connected.simulated:
                self._answered[connected.station_output.setup.resource] = connected.identity
        self.remove.setVisible(len(self._entries) > 1)
        self._fields.setEnabled(not live and not status.testing)
        self.played.setEnabled(self.simulator.isChecked())
        real, sized = self.instrument.isChecked(), self.played.currentData() in SIZED_SIMULATORS
        for field in (self.channel, self.others_free):
            field.setEnabled(real or not sized)
        self.played_load.setVisible(not real)
        self.load_address.setVisible(real)
        self.readback.setEnabled(self._session.setup.has_electronic_load)
        self.scale.setChecked(self._session.shown.scale_to_fit)
        self._visa.setEnabled(self.instrument.isChecked())
        self.connect_button.setText("Disconnect" if status.emulator else "Connect")
        for action in (self.connect_button, self.probe):
            action.setEnabled(not live and not status.state.busy)
        covered = self._session.setup.controller == DARK_PANEL
        resistor = not covered and status.fitted and status.fitted.advised_resistor
        self.advice.setText(
            f"For a fast charger on this panel, use {resistor}." if resistor else ""
        )
        lines = ["Connecting…" if status.state is State.CONNECTING else "Not connected."]
        if emulator := status.emulator:
            known = ratings_text(emulator.ratings)
            rated = f"Rated {known}" if known else "It does not report its ratings"
            lines = [identity_text(emulator.identity), f"{rated}. Driver: {emulator.driver}"]
            if not emulator.simulated and (address := self._session.setup.resource):
                self._remember([address])
        if live:
            which = "every output" if self._entries[1:] else "the output"
            lines.append(f"Switch {which} off to change these settings.")
        self.details.setText("\n".join(lines))
