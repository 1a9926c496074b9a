"""The profile in the window, and the rule for when it reaches the terminals."""

from collections.abc import Callable

from PySide6.QtCore import QObject, Signal

from pvemu.files.profiles.draft import ProfileDraft
from pvemu.files.profiles.profile import conditions_after_swap, curve_of
from pvemu.gui.output_session import OutputSession
from pvemu.gui.session import Session
from pvemu.models.conditions import Conditions
from pvemu.models.curve import Curve
from pvemu.models.scaled import scaled


class Editor(QObject):
    """With the output off, the bench follows each valid edit. With it on, only `apply` does.

    Each output has its own draft, and `draft` is that of the one that is shown.
    """

    changed = Signal()
    opened = Signal()

    def __init__(self, session: Session, draft: ProfileDraft) -> None:
        super().__init__(session)
        self.drafts = {session.shown: draft}
        self._session = session
        session.changed.connect(self._catch_up)
        session.outputs_changed.connect(self._draft_new_outputs)
        session.shown_changed.connect(self.changed)

    @property
    def draft(self) -> ProfileDraft:
        return self.drafts[self._session.shown]

    @property
    def unapplied(self) -> bool:
        playing = self._session.status.playing
        return playing is not None and playing.profile is not self.draft.profile

    def open(self, draft: ProfileDraft) -> None:
        output = self._session.shown
        self.drafts[output] = draft
        if not output.energised:
            output.scale_to_fit = output.setup.scale_to_fit
            self._send(output, self._own_conditions())
        self.opened.emit()
        self.changed.emit()

    def edit(self, change: Callable[[ProfileDraft], None]) -> None:
        before, output = self._own_conditions(), self._session.shown
        change(self.draft)
        if self._own_conditions() != before and not output.energised:
            self._send(output, self._own_conditions())
        self._catch_up()
        self.changed.emit()

    def shade(self, rows: list[list[float]] | None) -> None:
        """Shade acts at once, as the light does, unless other edits are waiting for Apply."""
        waiting = self._session.shown.plan.profile is not self.draft.profile
        lit = rows is None or all(share == 1 for row in rows for share in row)
        self.edit(lambda draft: draft.change({("array", "shade"): None if lit else rows}, "shade"))
        if not waiting:
            self.apply()

    def apply(self, *, scale_to_fit: bool = False) -> None:
        if self.draft.problem is None:
            self._session.shown.scale_to_fit |= scale_to_fit
            self._send(self._session.shown)

    def preview(self) -> Curve:
        """The last valid draft, in the present light."""
        status, conditions = self._session.status, self._session.shown.present_conditions
        if (emulator := status.fitted) and (
            status.testing or emulator.profile is self.draft.profile
        ):
            target = emulator.station_output.scaled.target
            if target.conditions == conditions:
                return target.curve
        curve = curve_of(self.draft.profile, conditions)
        return scaled(curve, *status.scale)

    def _own_conditions(self) -> Conditions:
        return Conditions(self.draft.profile.irradiance, self.draft.profile.temperature)

    def _catch_up(self) -> None:
        for output in self._session.outputs:
            if not output.energised and output.plan.profile is not self.drafts[output].profile:
                self._send(output)

    def _draft_new_outputs(self) -> None:
        old = self.draft
        for output in self._session.outputs:
            if output not in self.drafts:
                self.drafts[output] = (
                    ProfileDraft.of(old.profile)
                    if old.modified
                    else ProfileDraft(old.text, old.path, old.source)
                )
                output.ask_for(profile=self.drafts[output].profile)

    def _send(self, output: OutputSession, conditions: Conditions | None = None) -> None:
        profile, conditions = self.drafts[output].profile, conditions or output.plan.conditions
        conditions = conditions_after_swap(output.profile_in_use, profile, conditions)
        self._session.set_panel(output, profile, conditions)
