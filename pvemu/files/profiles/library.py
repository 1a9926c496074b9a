"""The library of modules: pvlib's copy of the CEC table, and the lists that the user has added."""

import hashlib
import os
import re
from functools import cache, lru_cache
from pathlib import Path
from typing import NamedTuple

from pydantic import BaseModel, ConfigDict, ValidationError

from pvemu.errors import InputError
from pvemu.files.folders import config_folder
from pvemu.files.profiles.module import Module as Module
from pvemu.files.profiles.module_tables import ModuleList, read_pvlibs_table, squeezed
from pvemu.files.text import make_folder, unwritable, write_atomically

_FORMAT = 1
# Vmp times Imp is rounded, and can miss the watts on the label by this share.
_NEAR_WATTS = 0.005


class LibrarySource(NamedTuple):
    """A table or a folder that was added to the library."""

    path: str
    modules: int
    skipped: tuple[str, ...]  # the place of each entry that could not be used, and why


class _Copy(BaseModel):
    """A source as it is kept, so that searches go on when the original has gone."""

    model_config = ConfigDict(defer_build=True)

    format: int
    path: str
    skipped: tuple[str, ...]
    modules: list[Module]


def search_library(query: str = "") -> list[Module]:
    """The modules that match every word, best first. A number also matches the rated watts."""
    words, exact = _words(query), squeezed(query)
    numbers = [word for word in words if word.isdecimal()]
    parts = [word for word in words if word not in numbers]
    ranked = []
    for module, name in _index(_copies()):
        if not all(part in name for part in parts):
            continue
        gaps = [_watts_gap(module, number) for number in numbers]
        if all(gap < 2 or number in module.name for gap, number in zip(gaps, numbers, strict=True)):
            starts = name.startswith(words[0] if words else "")
            ranked.append(((name != exact, min(gaps, default=0), not starts), module))
    return [module for _, module in sorted(ranked, key=lambda entry: entry[0])]


def why_no_match(query: str) -> str:
    """The likely cause of a search that found nothing."""
    cause = f"the built-in table dates from {_built_in()[1]}"
    if added := len(_copies()):
        cause = f"it is in none of the {added} added sources, and {cause}"
    maker = " ".join(word for word in _words(query) if not word.isdecimal())
    if maker and (others := search_library(maker)):
        watts = [module.pmp for module in others]
        return f"{maker!r} has modules of {min(watts):.0f} to {max(watts):.0f} W, and {cause}"
    return cause


def keep_copy(path: str | os.PathLike[str], found: ModuleList) -> LibrarySource:
    real, (modules, skipped) = os.path.realpath(path), found
    # A file's name may hold bytes that are no text.
    shown, *notes = (text.encode(errors="replace").decode() for text in (real, *skipped))
    copy = _Copy(format=_FORMAT, path=shown, skipped=tuple(notes), modules=modules)
    make_folder(_copy_of(path).parent)
    write_atomically(_copy_of(path), copy.model_dump_json(exclude_none=True))
    return LibrarySource(real, len(modules), tuple(skipped))


def remove_from_library(path: str | os.PathLike[str]) -> None:
    """Forget what was added from this path. The original is left alone."""
    try:
        _copy_of(path).unlink()
    except FileNotFoundError:
        raise InputError(
            f"{path} was not added to the library; `pvemu library --sources` lists what was"
        ) from None
    except OSError as error:
        raise unwritable(_copy_of(path), error) from None


def library_sources() -> list[LibrarySource]:
    """The tables and folders that `add_to_library` has added, the latest first."""
    copies = _read_copies(_copies())
    return [LibrarySource(copy.path, len(copy.modules), copy.skipped) for copy in copies]


def _watts_gap(module: Module, number: str) -> int:
    """0 where the number is the module's watts, 1 where it nearly is, and else 2."""
    gap = abs(module.pmp - float(number))
    return 0 if gap <= 0.5 else 1 if gap <= _NEAR_WATTS * module.pmp else 2


def _words(text: str) -> list[str]:
    text = re.sub(r"\b(\d+) ?(wp?|watts?)\b", r"\1", text.casefold())
    return re.findall(r"[^\W_]+", text) or text.split()


def _copy_of(path: str | os.PathLike[str]) -> Path:
    digest = hashlib.sha256(os.fsencode(os.path.normcase(os.path.realpath(path)))).hexdigest()
    return config_folder() / "library" / f"{digest[:16]}.json"


# Each copy's time, size and path. It keys the caches, so that they see another program's change.
_Copies = tuple[tuple[int, int, Path], ...]


def _copies() -> _Copies:
    found = (
        (path.stat(), path) for path in config_folder().glob("library/*.json") if path.is_file()
    )
    return tuple(sorted(((at.st_mtime_ns, at.st_size, path) for at, path in found), reverse=True))


@lru_cache(maxsize=1)
def _read_copies(copies: _Copies) -> list[_Copy]:
    found = []
    for *_, path in copies:
        try:
            found.append(_Copy.model_validate_json(path.read_bytes()))
        except (OSError, ValidationError):
            raise InputError(
                f"{path}: this copy of added modules cannot be read; delete it, and add them again"
            ) from None
    return found


_built_in = cache(read_pvlibs_table)


@lru_cache(maxsize=1)
def _index(copies: _Copies) -> list[tuple[Module, str]]:
    """Each module beside its squeezed name. A later source hides an earlier one's namesake."""
    index: list[tuple[Module, str]] = []
    for modules in (*(copy.modules for copy in _read_copies(copies)), _built_in()[0]):
        hidden = {name for _, name in index}
        named = ((module, squeezed(module.name)) for module in modules)
        index += [entry for entry in named if entry[1] not in hidden]
    return index
