"""Reads text however it was saved, and writes files whole or not at all."""

import codecs
import locale
import os
import shutil
import uuid
from pathlib import Path

from pvemu.errors import InputError

# UTF-32's marks come first because UTF-16's little-endian mark starts one of them.
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_text(path: Path, *, max_bytes: int) -> str:
    """The file's text with `\\n` line ends and no byte-order mark."""
    try:
        with path.open("rb") as file:
            data = file.read(max_bytes + 1)
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}); check the path") from None
    if len(data) > max_bytes:
        raise InputError(
            f"{path}: larger than {max_bytes / 1e6:g} MB; check that it is the right file"
        )
    text = _decode(data)
    if text is None or "\0" in text:
        raise InputError(f"{path}: not a text file; save it as UTF-8 text")
    return text.replace("\ufeff", "").replace("\r\n", "\n").replace("\r", "\n")


def _decode(data: bytes) -> str | None:
    encodings = [name for mark, name in _BYTE_ORDER_MARKS if data.startswith(mark)][:1]
    if not encodings and 0 in data[:2]:
        encodings = ["utf-16-be" if data[0] == 0 else "utf-16-le"]
    # Notepad's "ANSI" is the code page of the machine, and most often the western one.
    for encoding in encodings or ["utf-8", locale.getencoding(), "cp1252", "latin-1"]:
        try:
            return data.decode(encoding)
        except UnicodeDecodeError:
            continue
    return None


def write_atomically(path: Path, content: str | bytes) -> None:
    """Replace the file in one step, so that a failure leaves the old one as it was."""
    data = content.encode() if isinstance(content, str) else content
    try:
        if path.exists() and not path.is_file():
            path.write_bytes(data)  # a device or a pipe must not be replaced by a file
        else:
            _replace(path.resolve(), data)
    except OSError as error:
        raise unwritable(path, error) from None


def write_result(path: Path, content: str | bytes) -> None:
    """Save an export."""
    refuse_to_overwrite_profile(path)
    write_atomically(path, content)


def refuse_to_overwrite_profile(path: Path) -> None:
    """One slip of tab completion would otherwise replace a user's work with a table."""
    if path.suffix.lower() == ".toml":
        raise InputError(f"{path}: .toml is for profiles; give this output another name")


def unwritable(path: Path, error: OSError) -> InputError:
    return InputError(
        f"{path}: cannot be written ({error.strerror}); choose a file in a folder that exists "
        "and has room, and close any program that has it open"
    )


def _replace(path: Path, data: bytes) -> None:
    draft = path.with_name(f".{uuid.uuid4().hex}.tmp")
    try:
        with draft.open("xb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        if path.exists():
            shutil.copymode(path, draft)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
