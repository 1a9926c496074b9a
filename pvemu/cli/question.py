"""Prints a question about a file: its first rows under pvemu's guesses, and the flags to copy."""

import re

from pvemu.cli import output
from pvemu.errors import Question

_MOST_UNUSED = 8  # columns


def ask(question: Question) -> int:
    """Standard error keeps to one line, as for any other error."""
    if not output.as_json.get():
        output.show(*_table(question))
        for answer in question.answers:
            output.show("", answer.flags, f"    {answer.meaning}: {answer.outcome}")
        output.show("", "To say it in your own way, see --columns and --rows in --help.")
    columns = [each._asdict() for each in question.columns]
    answers = [each._asdict() for each in question.answers]
    return output.fail(str(question), output.BAD_INPUT, {"columns": columns, "answers": answers})


def _table(question: Question) -> list[str]:
    offered = re.findall(r"[=+](\d+)", " ".join(answer.flags for answer in question.answers))
    columns = [
        [role or "-", unit, sure and f"({sure})", f"{number} {heading[:24]}", *cells]
        for number, (heading, cells, role, unit, sure) in enumerate(question.columns, start=1)
        if role or number <= _MOST_UNUSED or str(number) in offered
    ]
    padded = ([cell.ljust(max(map(len, column))) for cell in column] for column in columns)
    return [line for row in zip(*padded, strict=True) if (line := "   ".join(row).rstrip())]
