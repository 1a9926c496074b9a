"""A fault, with its cause and remedy, that stays until it is dealt with."""

from collections.abc import Callable

from PySide6.QtWidgets import QFrame

from pvemu.gui.widgets.basics import button, label, restyle, show_if_any
from pvemu.gui.widgets.layouts import column, row


class Banner(QFrame):
    def __init__(self) -> None:
        super().__init__()
        self.setObjectName("banner")
        self.cause, self.remedy = label(wrap=True), label(wrap=True)
        self.cause.setStyleSheet("font-weight: bold")
        self._action: Callable[[], None] = self.hide
        self.offer = button("", self._accept, primary=True)
        words = column(self.cause, self.remedy, spacing=1)
        row((words, 1), self.offer, button("Dismiss", self.hide), on=self, margins=(12, 6, 8, 6))
        self.hide()

    def present(
        self, cause: str, remedy: str, offer: tuple[str, Callable[[], None]] | None = None
    ) -> None:
        restyle(self, "mild", False)
        self.cause.setText(f"⚠ {cause}")
        show_if_any(self.remedy, remedy)
        text, self._action = offer or ("", self.hide)
        self.offer.setText(text)
        self.offer.setVisible(offer is not None)
        self.show()

    def mention(self, cause: str, remedy: str) -> None:
        """Something to know that is no fault. It never covers one."""
        if self.isHidden() or self.property("mild"):
            self.present(cause, remedy)
            self.cause.setText(cause)
            restyle(self, "mild", True)

    def withdraw_offer(self) -> None:
        if self.offer.text():
            self.hide()

    def _accept(self) -> None:
        self.hide()
        self._action()
