"""What the window's dialogs share."""

from PySide6.QtWidgets import QDialog, QPushButton, QWidget

from pvemu.gui.widgets.layouts import Item, column


class Dialog(QDialog):
    def __init__(self, parent: QWidget, title: str, width: int, height: int) -> None:
        super().__init__(parent)
        self.setWindowTitle(title)
        self.resize(width, height)

    def hold(self, *items: Item) -> None:
        """Enter is for the boxes, and presses no button."""
        column(*items, on=self)
        for each in self.findChildren(QPushButton):
            each.setAutoDefault(False)
