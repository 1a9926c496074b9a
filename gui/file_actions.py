"""Opening and saving, with the questions that go with them."""

import re
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path

from PySide6.QtCore import QBuffer, QObject, Signal
from PySide6.QtWidgets import QFileDialog, QWidget

from pvemu.bench.bench_file import save_output
from pvemu.bench.output_setup import OutputSetup
from pvemu.errors import InputError
from pvemu.files.profiles.draft import ProfileDraft
from pvemu.files.profiles.profile import Profile
from pvemu.files.text import write_result
from pvemu.gui.editor import Editor
from pvemu.gui.output_session import OutputSession
from pvemu.gui.session import Session
from pvemu.gui.widgets.questions import kept_or_given_up
from pvemu.scenarios.playback import Playback

# What each kind of file is called, and those that can be opened as one.
_KINDS = {
    "sweep": ("Sweeps and matrices", "*.csv *.txt *.dat *.tsv *.xlsx *.mpt"),
    "scenario": ("Scenarios, weather and logs", "*.csv *.txt *.dat *.epw *.json *.xlsx"),
    "review": ("Logs and MPPT results", "*.csv *.json"),
    "modules": ("Tables of modules", "*.csv *.xlsx"),
    "bench": ("Bench files", "*.toml"),
    "definition": ("Supply definitions", "*.toml"),
    "toml": ("Profiles", "*.toml *.PAN *.pan"),
    "csv": ("CSV files", "*.csv"),
    "png": ("PNG pictures", "*.png"),
    "txt": ("Text files", "*.txt"),
}


class FileActions(QObject):
    used = Signal(str)  # a profile was opened from here, or saved to here

    def __init__(self, window: QWidget, session: Session, editor: Editor) -> None:
        super().__init__(window)
        self._window, self._session, self._editor = window, session, editor
        self.may_discard_points: Callable[[Iterable[Playback | None]], bool] = lambda _: True

    def new(self) -> None:
        if self.may_discard():
            self._editor.open(ProfileDraft())

    def adopt(self, profile: Profile) -> bool:
        """Edit a profile that has no file yet, unless the user keeps the present one."""
        if adopted := self.may_discard():
            self._editor.open(ProfileDraft.of(profile))
        return adopted

    def choose_folder(self, title: str, start: Path | str = "") -> Path | None:
        chosen = QFileDialog.getExistingDirectory(self._window, title, str(start))
        return Path(chosen) if chosen else None

    def browse(self) -> None:
        if path := self.choose("Open a profile", "toml"):
            self.open(str(path))

    def open(self, source: str) -> None:
        try:
            ProfileDraft.open(source)
            if self.may_discard():
                # Read again: the answer may have been to save over this very file.
                self._editor.open(ProfileDraft.open(source))
                self.used.emit(self._editor.draft.source)
        except InputError as error:
            self._session.failed.emit(error)

    def save(self) -> bool:
        path = self._editor.draft.path
        return self._try_to(self._save_profile, path) if path else self.save_as()

    def save_as(self) -> bool:
        return self.save_with("Save the profile", "toml", self._save_profile) is not None

    def may_discard(self) -> bool:
        question = "Save the changes to this profile?"
        return not self._editor.draft.modified or kept_or_given_up(
            self._window, question, self.save
        )

    def may_discard_all(self, outputs: Sequence[OutputSession]) -> bool:
        """Shows each output that has unsaved changes as it asks."""
        for output in outputs:
            if self._editor.drafts[output].modified:
                self._session.show_output(output)
                if not self.may_discard():
                    return False
        return not outputs or self.may_discard_points(each.plan.playback for each in outputs)

    def toggle_recording(self) -> None:
        if self._session.recording:
            self._session.record(None)
        elif path := self.choose("Record to", "csv", saving=True):
            self._session.record(path)

    def save_picture(self, widget: QWidget) -> None:
        # Taken first, so that it shows the moment at which the user asked.
        picture, data = widget.grab(), QBuffer()
        picture.save(data, "PNG")
        self.save_result("Save the plot", "png", bytes(data.data().data()))

    def save_result(
        self, title: str, suffix: str, content: str | bytes, start: Path | None = None
    ) -> None:
        self.save_with(title, suffix, lambda path: write_result(path, content), start)

    def save_output(self, setup: OutputSetup, path: Path) -> None:
        for notice in save_output(path, setup):
            self._session.noticed.emit(notice)

    def save_with(
        self, title: str, suffix: str, save: Callable[[Path], None], start: Path | None = None
    ) -> Path | None:
        """Where it was saved, if it was."""
        path = self.choose(title, suffix, saving=True, start=start)
        return path if path and self._try_to(save, path) else None

    def _try_to(self, save: Callable[[Path], None], path: Path) -> bool:
        try:
            save(path)
        except InputError as error:
            self._session.failed.emit(error)
            return False
        return True

    def _save_profile(self, path: Path) -> None:
        self._editor.edit(lambda draft: draft.save(path))
        self.used.emit(str(path))

    def choose(
        self, title: str, kind: str, *, saving: bool = False, start: Path | None = None
    ) -> Path | None:
        draft = self._editor.draft
        near, suffix = start or draft.path, start.suffix[1:] if start else kind
        folder = near.resolve().parent if near else Path.cwd()
        files, patterns = _KINDS[kind]
        shown = f"{files} ({f'*.{suffix}' if saving else patterns});;All files (*)"
        dialog = QFileDialog(self._window, title, str(folder), shown)
        if saving:
            dialog.setAcceptMode(QFileDialog.AcceptMode.AcceptSave)
            dialog.setDefaultSuffix(suffix)
            stem = re.sub(r"\W+", "-", draft.profile.name.lower()).strip("-")[:60] or "panel"
            dialog.selectFile(start.name if start else f"{stem}.{suffix}")
        else:
            dialog.setFileMode(QFileDialog.FileMode.ExistingFile)
        chosen = Path(dialog.selectedFiles()[0]) if dialog.exec() else None
        dialog.deleteLater()
        return chosen
