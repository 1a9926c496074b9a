"""The connection guide's first pages: where the supply is, and what answers there."""

from functools import partial

from PySide6.QtWidgets import QLineEdit, QWizardPage

from pvemu.bench.bench import Bench
from pvemu.bench.output_setup import OutputSetup
from pvemu.gui.loan import SWITCH_OFF_FIRST, Loan
from pvemu.gui.messages import cause_and_remedy, identity_text, ratings_text
from pvemu.gui.panels.bench_form import ADDRESS_HINT, CHANNELS, OTHERS_FREE_TIP
from pvemu.gui.session import Session
from pvemu.gui.widgets.basics import Choice, button, check_box, label, restyle
from pvemu.gui.widgets.layouts import boxed, column, form, row, scrolling
from pvemu.station.probing import ProbeReport, found_setup, probe

_EXAMPLES = {
    "LAN": "192.0.2.20 or psu.local, as in the supply's network menu. Add the port if you know "
    "it: 192.0.2.20:5555.",
    "Serial": "COM3 on Windows, /dev/ttyUSB0 on Linux, /dev/cu.usbserial-… on macOS. Many "
    "supplies with a USB socket appear as a serial port.",
    "USB or GPIB": "A VISA address, such as USB0::0x1AB1::0x0E11::DP8C1234::INSTR. Scan, on the "
    "Bench tab, lists them. Through a Prologix adapter: gpib5@COM3 or gpib5@192.0.2.30.",
}
_SHARED_SWITCH = (
    "⚠ This supply has one switch for all its outputs. If it has several, pvemu will switch on "
    "only once you disconnect the others and tick “Other outputs are free” in step 1."
)


class AddressPage(QWizardPage):
    step = "Address"

    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self.setTitle("Where is the supply?")
        self.box, self.channel = QLineEdit(placeholderText=ADDRESS_HINT), Choice(CHANNELS)
        self.others_free = check_box(
            "Other outputs are free: nothing is wired to them", OTHERS_FREE_TIP
        )
        fields = form(("Address", self.box), ("Channel", self.channel), ("", self.others_free))
        examples = form()
        for link, example in _EXAMPLES.items():
            examples.addRow(label(link, "heading"), label(example, "muted", wrap=True))
        about = (
            "Plug the supply into this computer or its network, and turn it on. "
            "Leave your device unconnected for now."
        )
        column(label(about, wrap=True), fields, examples, None, on=self, spacing=14)
        self.box.textChanged.connect(self._move)
        self.channel.currentIndexChanged.connect(self._move)

    @property
    def setup(self) -> OutputSetup:
        return OutputSetup(
            resource=self.box.text().strip(),
            channel=self.channel.currentData(),
            others_free=self.others_free.isChecked(),
            visa_library=self._session.setup.visa_library,
        )

    def isComplete(self) -> bool:
        return bool(self.box.text().strip())

    def _move(self) -> None:
        self.others_free.setChecked(False)  # it was said of one supply and one channel
        self.completeChanged.emit()


class TrialPage(QWizardPage):
    step = "Test"

    def __init__(self, session: Session, address: AddressPage) -> None:
        super().__init__()
        self._session, self._address = session, address
        self._asked: OutputSetup | None = None
        self._report: ProbeReport | None = None
        self._loan = Loan(self, session, "probe", self._show)
        self.setTitle("Test the connection")
        self.start = button("Test", self._start, primary=True)
        self._about, self._waiting = label(wrap=True), label(role="muted", wrap=True)
        self.verdict, self.findings = label(wrap=True), label(wrap=True)
        found = column(self.verdict, self.findings, None)
        start = row(self.start, (self._waiting, 1))
        column(self._about, start, (scrolling(boxed(found)), 1), on=self, spacing=14)
        session.changed.connect(self._refresh)

    @property
    def report(self) -> ProbeReport:
        """For the later pages, which are reached only once there is one."""
        assert self._report is not None
        return self._report

    @property
    def setup(self) -> OutputSetup:
        return found_setup(self._address.setup, self.report)

    def forget(self) -> None:
        self._asked = self._report = None
        self._say("", "", [])

    def initializePage(self) -> None:
        if self._asked != self._address.setup:
            self.forget()
        self._about.setText(
            f"pvemu will ask the supply at {self._address.setup.resource} what it is, and try the "
            "commands that a run needs. That switches the output off and changes its voltage and "
            "current settings. It never switches the output on."
        )
        self._refresh()

    def isComplete(self) -> bool:
        return self._report is not None and self._report.ok

    def _refresh(self) -> None:
        busy, used = self._loan.busy, self._session.in_use
        self.start.setEnabled(not busy and not used)
        self._waiting.setText("Testing…" if busy else SWITCH_OFF_FIRST if used else "")
        self.completeChanged.emit()

    def _start(self) -> None:
        self.forget()
        self._asked = self._address.setup
        self._loan.start(partial(probe, energise=False), Bench.of([self._asked]), energises=False)
        self._refresh()

    def _show(self, outcome: ProbeReport | Exception | str) -> None:
        if self._asked is None:
            pass  # the address was changed while the test ran
        elif not isinstance(outcome, ProbeReport):
            cause, remedy = cause_and_remedy(outcome)
            self._say(f"⚠ {cause}", "problem", [remedy])
        elif outcome.ok:
            self._report = outcome
            # With the output off, the test does not meet the refusal that switching on would.
            found = _found(outcome) + [_SHARED_SWITCH] * self.setup.may_need_others_free
            self._say("✓ The supply answers, and pvemu can drive it.", "step", found)
        else:
            self._say("⚠ It answers, but a run would fail.", "problem", _found(outcome))
        self._refresh()

    def _say(self, verdict: str, role: str, paragraphs: list[str]) -> None:
        self.verdict.setText(verdict)
        restyle(self.verdict, "role", role)
        self.findings.setText("\n\n".join(paragraphs))


def _found(report: ProbeReport) -> list[str]:
    known = ratings_text((report.max_voltage, report.max_current, report.max_power))
    facts = (
        f"Supply: {identity_text(report.identity)}\n"
        f"Channel {report.channel}: {known or 'it does not report its ratings'}\n"
        f"Driver: {report.driver}"
    )
    failures = [f"{c.command}: {c.detail}" for c in report.checks if c.result == "failed"]
    notes = [" ".join(cause_and_remedy(note)) for note in (*failures, *report.notices)]
    if failures:
        notes.append("Probe, on the Bench tab, lists every command and saves a transcript.")
    return [facts, *(note.replace("free” on the Bench tab", "free” in step 1") for note in notes)]
