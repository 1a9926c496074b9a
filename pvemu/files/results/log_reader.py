"""Reads a log a block at a time, and any of its blocks again, so that none need be kept."""

import io
import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO, NamedTuple

from pvemu.errors import InputError
from pvemu.files.results.log_layout import NEEDED, Readings, find_layout
from pvemu.files.tables.sheets import read_sheets

BLOCK_BYTES = 4_000_000
_HEAD_BYTES, _SIGNATURE_BYTES = 65_536, 200
# A workbook or UTF-16 text is converted in memory. This takes all that a spreadsheet can hold.
_LARGEST_CONVERTED = 250_000_000
_NEEDS_CONVERTING = re.compile(rb"PK\x03\x04|\xd0\xcf\x11\xe0|\xff\xfe|\xfe\xff|.?\0", re.DOTALL)
_MOST_OUTPUTS = 64


class Block(NamedTuple):
    offset: int
    size: int
    signature: bytes  # its last bytes, which show whether the file has been replaced


class LogFile:
    """A log that is still being written is read as far as it went when it was opened."""

    def __init__(self, path: Path) -> None:
        self.path, self._location = path, path.absolute()
        head = _head(path)
        self._converted = _as_utf8(path) if head is None or _NEEDS_CONVERTING.match(head) else None
        with self._opened() as file:
            lines = file.read(_HEAD_BYTES).splitlines(keepends=True)
            self.size = file.seek(0, io.SEEK_END)
        self._layout, self._first_line = find_layout(lines, str(path))
        self.knows_the_curve = self._layout.knows_the_curve
        self._start = sum(map(len, lines[: self._first_line]))
        self._latest: tuple[Block, Readings] | None = None
        self.notes: list[str] = []  # on what `blocks` left out

    def blocks(self) -> Iterator[tuple[Block, Readings]]:
        offset, line = self._start, self._first_line + 1
        outputs: set[str] = set()
        unreadable, first_unreadable, cut_off = 0, 0, False
        with self._opened() as file:
            while offset < self.size:
                file.seek(offset)
                data = file.read(min(BLOCK_BYTES, self.size - offset))
                if not data:
                    raise self._changed()
                whole = data.rfind(b"\n") + 1 or data.rfind(b"\r") + 1
                data = data[:whole] if whole else data
                block = Block(offset, len(data), data[-_SIGNATURE_BYTES:])
                readings, offset = self._layout.parse(data), offset + len(data)
                if not whole and not self._is_whole_row(data, readings, outputs):
                    cut_off |= bool(readings.outputs or readings.unreadable)
                    continue
                outputs.update(readings.outputs)
                if len(outputs) > _MOST_OUTPUTS:
                    raise InputError(
                        f"{self.path}: its output column has over {_MOST_OUTPUTS} names; "
                        "open the log as pvemu saved it"
                    )
                if readings.unreadable:
                    first_unreadable = first_unreadable or line + readings.unreadable[0]
                unreadable, line = unreadable + len(readings.unreadable), line + readings.lines
                yield block, readings
        if not outputs:
            raise InputError(
                f"{self.path}: no row can be read, from line {first_unreadable} on; "
                "open the log as pvemu saved it"
                if unreadable
                else f"{self.path}: holds no readings; record while the output is on"
            )
        if unreadable:
            self.notes.append(
                f"Line {first_unreadable} cannot be read, and is left out."
                if unreadable == 1
                else f"{unreadable} lines cannot be read, and are left out. "
                f"The first is line {first_unreadable}."
            )
        if cut_off:
            self.notes.append("The log was cut off in the middle of a row, which is left out.")

    def read(self, block: Block) -> Readings:
        with self._opened() as file:
            file.seek(block.offset)
            data = file.read(block.size)
        if len(data) < block.size or not data.endswith(block.signature):
            raise self._changed()
        latest = self._latest  # short runs, and outputs, share a block
        if latest is None or latest[0] != block:
            latest = self._latest = block, self._layout.parse(data)
        return latest[1]

    def _is_whole_row(self, line: bytes, readings: Readings, outputs: set[str]) -> bool:
        """With no line end, an output's name that is new is the start of another's."""
        known = not outputs or outputs.issuperset(readings.outputs)
        return known and not readings.unreadable and self._layout.is_complete(line)

    def _changed(self) -> InputError:
        return InputError(f"{self.path}: has changed since it was opened; open it again")

    @contextmanager
    def _opened(self) -> Iterator[BinaryIO]:
        try:
            plain = self._converted is None
            with self._location.open("rb") if plain else io.BytesIO(self._converted or b"") as file:
                yield file
        except OSError as error:
            raise InputError(
                f"{self.path}: cannot be read ({error.strerror}); check the path"
            ) from None


def looks_like_log(path: Path) -> bool:
    """From its first bytes alone."""
    head = (_head(path) or b"").replace(b"\0", b"").lower()
    return all(name.encode() in head for name in NEEDED)


def _head(path: Path) -> bytes | None:
    """None for a pipe, which can be read only once, and for what cannot be read."""
    with suppress(OSError):
        if path.is_file():
            with path.open("rb") as file:
                return file.read(_HEAD_BYTES)
    return None


def _as_utf8(path: Path) -> bytes:
    texts = ["\n".join(sheet.lines) for sheet in read_sheets(path, _LARGEST_CONVERTED)]
    logs = (text for text in texts if NEEDED[-1] in text[:_HEAD_BYTES].lower())
    return next(logs, "".join(texts[:1])).encode(errors="replace")
