"""`pvemu manual` and `pvemu bug-report`"""

import re
import textwrap
from pathlib import Path
from typing import Any, cast

from pvemu.cli import output
from pvemu.cli.options import argument, flag

_MOST_ATTACHED_BYTES = 5_000_000


def manual(
    page: str | None = argument(
        "[PAGE]", "Such as safety. Without it, a list of them.", default=None
    ),
) -> None:
    """Read the manual, which is installed with pvemu. The window's Help menu has its pictures."""
    from pvemu.support import manual_folder, manual_page, manual_pages

    if page:
        _print_markdown(manual_page(page))
        return
    pages = [f"  {name:18}{title}" for name, title in manual_pages().items()]
    output.show("pvemu manual PAGE", "", *pages, "", f"They are in {manual_folder()}")


def _print_markdown(text: str) -> None:
    """Nothing is cut short, and a command stays on one line, so that it can be copied."""
    from rich.console import Console
    from rich.markdown import Markdown, TableElement

    class WholeCells(TableElement):
        def __rich_console__(self, console: Console, options: Any) -> Any:
            (table,) = cast(Any, super().__rich_console__(console, options))
            for column in table.columns:
                column.overflow = "fold"
            yield table

    console, Markdown.elements["table_open"] = Console(), WholeCells
    for place, part in enumerate(re.split(r"^```.*\n", text, flags=re.MULTILINE)):
        if place % 2:
            console.out("\n" + textwrap.indent(part, "    "), highlight=False)
        else:
            console.print(Markdown(part, hyperlinks=False))


def bug_report(
    files: list[Path] | None = argument(
        "[FILE]...",
        "Files to include: your bench file, profile, and the transcript of `pvemu probe`.",
        default=None,
    ),
    path: Path | None = flag("FILE", "Where to save it, if not in this folder.", "--output", "-o"),
) -> None:
    """Gather the versions, your settings and these files into one text file. Nothing is sent."""
    from pvemu import support
    from pvemu.files.text import read_text, refuse_to_overwrite, unused_name, write_result

    path = path or unused_name(Path("pvemu-bug-report.txt"))
    refuse_to_overwrite(files or (), path)
    texts = {str(file): read_text(file, max_bytes=_MOST_ATTACHED_BYTES) for file in files or ()}
    write_result(path, support.bug_report(texts))
    output.note_saved(path)
