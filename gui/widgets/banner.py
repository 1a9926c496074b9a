"""A fault, with its cause and remedy, that stays until it is dealt with."""

from collections.abc import Callable

from PySide6.QtWidgets import QFrame

from pvemu.gui.messages import cause_and_remedy
from pvemu.gui.widgets.basics import button, label, restyle, show_if_any
from pvemu.gui.widgets.layouts import column, row

_MOST_NOTICES = 3


class Banner(QFrame):
    def __init__(self) -> None:
        super().__init__()
        self.setObjectName("banner")
        self.cause, self.remedy = label(wrap=True), label(wrap=True)
        self.cause.setStyleSheet("font-weight: bold")
        self._action: Callable[[], None] = self.hide
        self._about: object = None
        self._notices: list[str] = []
        self.offer = button("", self._accept, primary=True)
        words = column(self.cause, self.remedy, spacing=1)
        row((words, 1), self.offer, button("Dismiss", self.hide), on=self, margins=(12, 6, 8, 6))
        self.hide()

    def present(
        self, error: BaseException | str, offer: tuple[str, Callable[[], None]] | None = None
    ) -> None:
        self._about, (cause, remedy) = error, cause_and_remedy(error)
        restyle(self, "mild", False)
        self.cause.setText(f"⚠ {cause}")
        show_if_any(self.remedy, remedy)
        text, self._action = offer or ("", self.hide)
        self.offer.setText(text)
        self.offer.setVisible(offer is not None)
        self.show()

    def mention(self, notice: str) -> None:
        """Something to know that is no fault. It never covers one, and joins others that are up."""
        if self.isHidden() or self.property("mild"):
            earlier = [] if self.isHidden() else self._notices
            self._notices = list(dict.fromkeys([notice, *earlier]))[:_MOST_NOTICES]
            self.present(notice)
            cause, remedy = cause_and_remedy(notice)
            others = (" ".join(cause_and_remedy(each)) for each in self._notices[1:])
            self.cause.setText(cause)
            show_if_any(self.remedy, "\n".join([remedy, *others]).strip())
            restyle(self, "mild", True)

    def withdraw(self, error: object) -> None:
        if error is self._about:
            self.hide()

    def _accept(self) -> None:
        self.hide()
        self._action()
