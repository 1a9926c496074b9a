"""Shade, clicked on to a drawing of the array."""

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QWidget

from pvemu.files.profiles.profile import Profile, covered_panel, layout, model_of
from pvemu.fitting.technology import TECHNOLOGIES
from pvemu.gui.editor import Editor
from pvemu.gui.widgets.array_drawing import ArrayDrawing
from pvemu.gui.widgets.array_geometry import ArrayShape, Place
from pvemu.gui.widgets.basics import button, label
from pvemu.gui.widgets.fields import SliderField
from pvemu.gui.widgets.layouts import column, scrolling

_MOST_GROUPS = 3000


class ShadePanel(QWidget):
    def __init__(self, editor: Editor) -> None:
        super().__init__()
        self._editor = editor
        self._painting = 1.0
        self.drawing, self.hint = ArrayDrawing(), label(role="muted", wrap=True)
        tip = "The share of the light that still reaches the cells that you click."
        self.light = SliderField("Light in the shade", "%", tip, (0, 100), (0, 95))
        self.light.show_value(30)
        self.clear = button("Clear the shade", lambda: editor.shade(None))
        self.caption, self._view = label(role="muted", wrap=True), scrolling(self.drawing)
        self._view.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAsNeeded)
        column(self.hint, self.light, self.caption, (self._view, 1), self.clear, on=self)
        self.drawing.moved_to.connect(lambda at: self._view.ensureVisible(int(at.x()), int(at.y())))
        self.drawing.touched.connect(self._paint)
        self.drawing.released.connect(lambda: editor.draft.end_burst())
        editor.changed.connect(self._refresh)
        self._refresh()

    def _paint(self, place: Place, starts: bool) -> None:
        shade, depth = [row[:] for row in self.drawing.shade], (self.light.value or 0) / 100
        if starts:
            self._painting = 1.0 if shade[place[0]][place[1]] == depth else depth
        shade[place[0]][place[1]] = self._painting
        self._editor.shade(shade)

    def _refresh(self) -> None:
        draft = self._editor.draft
        shape = _shape_of(draft.profile)
        series, parallel, groups = shape[:3]
        hint = "Click or drag to shade the cells behind each bypass diode; click again to lift it."
        shade: list[list[float]] = []
        if series * parallel * groups > _MOST_GROUPS:
            hint = (
                f"The drawing holds {_MOST_GROUPS} groups of cells; shade this array in its file."
            )
        else:
            rows = draft.profile.shade or [[1.0] * groups] * (series * parallel)
            shade = [list(row) for row in rows]
        reason = "A covered panel cannot be shaded." if covered_panel(draft.profile) else ""
        if (segmented := draft.get(("segments",)) is not None) or draft.problem:
            reason = "Segments cannot follow shade" if segmented else "The panel is not valid"
            reason += "; see the Panel tab."
        self.hint.setText(reason or hint)
        self.drawing.setEnabled(not reason)
        self.caption.setText(_caption(shape))
        self.drawing.show_shade(shade, shape)
        self.clear.setEnabled(draft.get(("array", "shade")) is not None)


def _shape_of(profile: Profile) -> ArrayShape:
    model, (series, parallel, groups) = model_of(profile), layout(profile)
    panel, array = model.table.panel, model.table.array
    voc = model.panel.curve(model.rated).voc
    cells = panel.cells or TECHNOLOGIES[panel.chosen_technology].junctions(voc, None)
    return ArrayShape(
        series, parallel, groups, max(round(cells / groups), 1), bypassed=array.bypass_diodes != 0
    )


def _caption(shape: ArrayShape) -> str:
    def counted(number: int, noun: str) -> str:
        return f"{number:,} {noun}{'s' * (number != 1)}"

    diodes = counted(shape.groups, "bypass diode") if shape.bypassed else "no bypass diode"
    if shape.series * shape.parallel == 1:
        return f"One module, with {diodes}"
    strings = f"{counted(shape.parallel, 'string')} of {counted(shape.series, 'module')}"
    return f"{strings}; {diodes} each"
