"""Number entry. Decimal commas and points both work."""

import math

from PySide6.QtCore import QSignalBlocker, Qt, Signal
from PySide6.QtGui import QKeyEvent, QKeySequence
from PySide6.QtWidgets import QGridLayout, QLineEdit, QSlider, QWidget

from pvemu.gui.widgets.basics import label, restyle, show_if_any
from pvemu.gui.widgets.layouts import digits
from pvemu.models.conditions import IRRADIANCE_RANGE
from pvemu.units import LUX_PER_W_M2, parse_decimal, parse_light


class Field(QWidget):
    """A name, a box and a unit, with room beneath for what is wrong."""

    def __init__(self, name: str, unit: str, tip: str, box: QLineEdit | None = None) -> None:
        super().__init__()
        self.box = box or QLineEdit()
        self.box.setAccessibleName(name)
        self.box.setAlignment(Qt.AlignmentFlag.AlignRight)
        self.box.setFixedWidth(digits(self, 13 if box else 8))
        self.name, self.unit = label(name), label(unit, "muted")
        self.unit.setFixedWidth(self.fontMetrics().horizontalAdvance("W/m²"))
        self.reason = label(role="problem", wrap=True)
        self.reason.hide()
        self.setToolTip(tip)
        self.grid = QGridLayout(self)
        self.grid.setContentsMargins(0, 0, 0, 0)
        self.grid.setVerticalSpacing(2)
        for column, widget in enumerate((self.name, self.box, self.unit)):
            self.grid.addWidget(widget, 0, column)
        self.grid.addWidget(self.reason, 1, 0, 1, 3)
        self.grid.setColumnStretch(0, 1)

    def widen(self) -> None:
        """For text in place of a number."""
        self.box.setAlignment(Qt.AlignmentFlag.AlignLeft)
        self.box.setMaximumWidth(10_000)
        self.unit.setVisible(bool(self.unit.text()))
        self.grid.setColumnStretch(0, 0)

    def mark(self, reason: str) -> None:
        show_if_any(self.reason, reason and f"⚠ {reason}")
        self.box.setAccessibleDescription(reason)
        restyle(self.box, "invalid", bool(reason))


class DocumentLineEdit(QLineEdit):
    """Leaves undo and redo to the window, which undoes whole edits of the profile."""

    def event(self, event: object) -> bool:
        if isinstance(event, QKeyEvent) and (
            event.matches(QKeySequence.StandardKey.Undo)
            or event.matches(QKeySequence.StandardKey.Redo)
        ):
            event.ignore()
            return False
        return super().event(event)  # type: ignore[arg-type]


class NumberField(Field):
    """Commits on Enter or on leaving, never half-way through a number."""

    committed = Signal()

    def __init__(
        self, name: str, unit: str, tip: str, bounds: tuple[float, float], blank: str = ""
    ) -> None:
        super().__init__(name, unit, tip)
        self.value: float | None = None
        self._bounds = bounds
        self.box.setPlaceholderText(blank)
        self.box.editingFinished.connect(self.commit)

    def show_value(self, value: float | None) -> None:
        self.value = value
        self.box.setText("" if value is None else f"{value:.6g}")
        self.mark("")

    def commit(self) -> bool:
        """Whether the text is valid."""
        text, (low, high) = self.box.text().strip(), self._bounds
        value = self._parse(text)
        if (text or not self.box.placeholderText()) and (value is None or not low <= value <= high):
            self.mark(f"Give a number from {low:g} to {high:g}.")
            return False
        changed = value != self.value
        self.show_value(value)
        if changed:
            self.committed.emit()
        return True

    def _parse(self, text: str) -> float | None:
        return parse_decimal(text)


class SliderField(NumberField):
    """The slider covers the usual range; the box takes any value within `bounds`."""

    def __init__(
        self, name: str, unit: str, tip: str, bounds: tuple[float, float], usual: tuple[int, int]
    ) -> None:
        super().__init__(name, unit, tip, bounds)
        self.slider_unit = 1.0  # the value of one notch
        self.slider = QSlider(Qt.Orientation.Horizontal)
        self.slider.setAccessibleName(name)
        self.slider.setRange(*usual)
        step = max((usual[1] - usual[0]) // 150, 1)
        self.slider.setSingleStep(step)
        self.slider.setPageStep(10 * step)
        self.slider.valueChanged.connect(self._slide)
        self.grid.addWidget(self.slider, 2, 0, 1, 3)

    def show_value(self, value: float | None) -> None:
        super().show_value(value)
        with QSignalBlocker(self.slider):
            self.slider.setValue(round(min((value or 0) / self.slider_unit, self.slider.maximum())))

    def _slide(self, value: int) -> None:
        self.show_value(float(f"{value * self.slider_unit:.4g}"))
        self.committed.emit()


class LightField(SliderField):
    """Shows W/m² or lux, and takes either if it is typed with its unit."""

    def __init__(self) -> None:
        tip = 'Light on the panel. Full sun is 1000 W/m²; for a room, type such as "500 lux".'
        super().__init__("Irradiance", "W/m²", tip, IRRADIANCE_RANGE, (0, 1500))
        self.units_per_w_m2 = 1.0

    @property
    def irradiance(self) -> float | None:
        return None if self.value is None else self.value / self.units_per_w_m2

    def suit(self, rated_irradiance: float, *, lux: bool) -> None:
        """The slider ends at 1500, or at the least tenth or tenfold of it that holds the rating."""
        factor, end = LUX_PER_W_M2 if lux else 1.0, self.slider.maximum()
        most = IRRADIANCE_RANGE[1] * factor
        notch = min(10.0 ** math.ceil(math.log10(rated_irradiance * factor / end)), most / end)
        if (factor, notch) != (self.units_per_w_m2, self.slider_unit):
            self.units_per_w_m2, self.slider_unit, self._bounds = factor, notch, (0, most)
            self.unit.setText("lux" if lux else "W/m²")
            self.show_value(None)

    def _parse(self, text: str) -> float | None:
        light = parse_light(text)
        return parse_decimal(text) if light is None else light * self.units_per_w_m2
