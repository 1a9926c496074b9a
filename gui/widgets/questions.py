"""The question that comes before work is lost."""

from collections.abc import Callable

from PySide6.QtWidgets import QMessageBox, QWidget

_Button = QMessageBox.StandardButton


def kept_or_given_up(
    parent: QWidget, question: str, keep: Callable[[], bool], keep_button: _Button = _Button.Save
) -> bool:
    """False if the user cancels, or chooses to keep the work and `keep` fails."""
    buttons = keep_button | _Button.Discard | _Button.Cancel
    chosen = QMessageBox.question(parent, "Unsaved changes", question, buttons, keep_button)
    return keep() if chosen == keep_button else chosen == _Button.Discard
