"""Edits the panel."""

from functools import partial
from typing import get_args

from PySide6.QtWidgets import QCheckBox, QWidget

from pvemu.files.profiles.draft import Changes, ProfileDraft
from pvemu.files.profiles.profile import fitted_parameters, model_of
from pvemu.files.toml_tables import Key
from pvemu.fitting.technology import TechnologyName
from pvemu.gui import profile_fields as specs
from pvemu.gui.editor import Editor
from pvemu.gui.profile_fields import FieldSpec
from pvemu.gui.session import Session
from pvemu.gui.widgets.basics import Choice, button, label
from pvemu.gui.widgets.fields import DocumentLineEdit, Field
from pvemu.gui.widgets.layouts import Item, boxed, column, row, scrolling
from pvemu.units import percent, quantity

_GAP = 6  # pixels between sections


class ProfileForm(QWidget):
    def __init__(self, session: Session, editor: Editor) -> None:
        super().__init__()
        self._editor = editor
        self._shown: object = None
        self.fields: dict[FieldSpec, Field] = {}
        self.library, self.measure = button("Library…"), button("Import a sweep…")
        self.model = Choice(specs.FORMS, "Model")
        self.model.activated.connect(self._convert)
        technologies = {name: name for name in get_args(TechnologyName)}
        tip = "The kind of cell. Fields that you leave empty take its typical values."
        self.technology = Choice(technologies, "Technology", tip, letters=10)
        self.technology.activated.connect(
            lambda: self._change({("panel", "technology"): self.technology.currentData()})
        )
        self.plain_laws = QCheckBox("Use the textbook model (after Yılmaz)")
        self.plain_laws.setToolTip(
            "Use the textbook single-diode model: its resistances do not change with the "
            "light,\nand the Pmp coefficient and weak-light efficiency are ignored."
        )
        self.plain_laws.clicked.connect(
            lambda on: self._change({("panel", "laws"): "yilmaz" if on else "datasheet"})
        )
        self.fit = label(role="muted", wrap=True)
        self.segment_error = label(role="muted", wrap=True)
        self.use_segments = QCheckBox("Run from segments")
        self.use_segments.clicked.connect(
            lambda on: self._change({("segments", "count"): 4} if on else {("segments",): None})
        )
        tip = "Move the breakpoints to where the worst error is least."
        self.optimise = button(
            "Optimise", partial(editor.edit, ProfileDraft.optimise_breakpoints), tip
        )
        tip = "Send the edited panel to the live output."
        self.apply = button("Apply", editor.apply, tip, primary=True)
        self.notice = label(role="muted", wrap=True)
        self._lay_out()
        editor.changed.connect(self._refresh)
        session.changed.connect(self._refresh_apply)
        self._refresh()

    def _lay_out(self) -> None:
        self._technology_row = boxed(row((label("Technology"), 1), self.technology))
        self._optimise_row = boxed(row((self.segment_error, 1), self.optimise))
        page, field = QWidget(), self._new_field
        parts: list[Item] = [row(self.library, self.measure), field(specs.NAME)]
        parts += [_GAP, "One module", self.model, *map(field, specs.MODULE)]
        parts += [self._technology_row, self.plain_laws, self.fit]
        parts += [_GAP, "Array", *map(field, specs.ARRAY)]
        parts += [_GAP, "Segments", self.use_segments, field(specs.SEGMENT_COUNT)]
        parts += [field(specs.BREAKPOINTS), self._optimise_row]
        parts += [_GAP, "Starting conditions", *map(field, specs.CONDITIONS)]
        column(*parts, None, on=page, spacing=4)
        self._footer = boxed(row((self.notice, 1), self.apply))
        self._footer.setContentsMargins(9, 4, 9, 8)
        column((scrolling(page), 1), self._footer, on=self, spacing=0, margins=(1, 3, 1, 3))

    def _new_field(self, spec: FieldSpec) -> Field:
        self.fields[spec] = field = Field(spec.name, spec.unit, spec.tip, DocumentLineEdit())
        if spec.kind in ("text", "numbers"):
            field.widen()
        field.box.setPlaceholderText(spec.blank)
        field.box.textEdited.connect(partial(self._type, spec))
        field.box.editingFinished.connect(lambda: self._editor.draft.end_burst())
        return field

    def _type(self, spec: FieldSpec, text: str) -> None:
        changes: dict[Key, object] = {}
        if spec.key[0] == "segments":  # a count and breakpoints replace each other
            changes = {
                ("segments",): {},
                specs.SEGMENT_COUNT.key: None,
                specs.BREAKPOINTS.key: None,
            }
        self._change(changes | {spec.key: spec.read(text)}, burst=spec)

    def _change(self, changes: Changes, burst: object = None) -> None:
        self._editor.edit(lambda draft: draft.change(changes, burst))

    def _convert(self) -> None:
        self._editor.edit(lambda draft: draft.convert(self.model.currentData()))

    def _refresh(self) -> None:
        draft = self._editor.draft
        if (draft, draft.text) == self._shown:
            return
        self._shown, keys = (draft, draft.text), specs.SHOWN[draft.form]
        segmented, problem = draft.get(("segments",)) is not None, draft.problem
        self.model.select(draft.form)
        panel = model_of(draft.profile).table.panel
        self.technology.select(panel.chosen_technology)
        self._technology_row.setVisible("technology" in keys)
        self.plain_laws.setVisible("laws" in keys)
        self.plain_laws.setChecked(panel.chosen_laws == "yilmaz")
        self.use_segments.setChecked(segmented)
        self._optimise_row.setVisible(segmented)
        for spec, field in self.fields.items():
            table, key = spec.key[0], spec.key[-1]
            field.setVisible(key in keys if table == "panel" else segmented or table != "segments")
            value = draft.get(spec.key)
            # "44," means 44 already, and must not be tidied under the user's fingers.
            if spec.read(field.box.text()) != value:
                field.box.setText(spec.write(value))
                field.box.setCursorPosition(0)
            own_unit = isinstance(value, str) and spec.kind == "number"
            field.unit.setText("" if own_unit else spec.unit)
            field.mark(problem.reason if problem and problem.key == spec.key else "")
        self.fit.setText(_describe_fit(draft))
        if curve := draft.standard_segments():
            worst = float(curve.worst_errors().max())
            self.segment_error.setText(
                f"Worst error {quantity(worst, 'A')}, {percent(worst / curve.isc, 2)} of Isc"
            )
            self.fields[specs.SEGMENT_COUNT].box.setPlaceholderText(str(len(curve.segments)))
        self._refresh_apply()

    def _refresh_apply(self) -> None:
        problem, unapplied = self._editor.draft.problem, self._editor.unapplied
        self._footer.setVisible(unapplied or problem is not None)
        self.apply.setVisible(unapplied)
        self.apply.setEnabled(problem is None)
        marked = problem and any(spec.key == problem.key for spec in self.fields)
        reason = f": {problem.reason}" if problem and not marked else ""
        self.notice.setText(
            f"Correct {problem.key[-1]}{reason}; the plot shows the last valid curve."
            if problem
            else "The output is on, so edits wait for Apply."
        )


def _ohms(value: float) -> str:
    return quantity(value, "Ω") if value < 1e9 else f"{value:.3g} Ω"


def _describe_fit(draft: ProfileDraft) -> str:
    module, error = draft.module_curve(), draft.datasheet_error()
    if draft.form == "datasheet" and (fitted := fitted_parameters(draft.profile)):
        text = (
            f"Fitted: Iph {quantity(fitted['photocurrent'], 'A')}, "
            f"I0 {fitted['saturation_current']:.3g} A,\nRs {_ohms(fitted['resistance_series'])}, "
            f"Rp {_ohms(fitted['resistance_shunt'])}, n {fitted['ideality']:.3g}."
        )
    else:
        text = (
            f"Voc {quantity(module.voc, 'V')}, Isc {quantity(module.isc, 'A')}; peaks at "
            f"{quantity(module.vmp, 'V')}, {quantity(module.pmp, 'W')}."
        )
    lines = [text] if error is None else [text, f"Fit error {percent(error, 3)}."]
    return "\n".join([*lines, *(f"Note: {note}." for note in draft.profile.notes)])
