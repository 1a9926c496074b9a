"""`pvemu library`"""

from dataclasses import asdict
from pathlib import Path

import pvemu
from pvemu.cli import options, output
from pvemu.cli.options import argument, flag, switch, with_flags
from pvemu.errors import InputError

_MOST_SKIPPED = 5


@with_flags()
def library(
    words: list[str] | None = argument(
        "[WORDS]...", 'Parts of a name, or watts: "canadian 300".', default=None
    ),
    save: Path | None = options.PROFILE_OUTPUT,
    pick: int = flag("N", "Which match --output saves.", default=1, min=1),
    limit: int = flag("N", "How many matches to list.", default=20, min=1),
    add: Path | None = flag(
        "PATH", "Add a SAM or CEC table of modules, or a folder of PAN files, for all searches."
    ),
    remove: Path | None = flag("PATH", "Take out a table or a folder that --add put in."),
    sources: bool = switch("--sources", "List the tables and folders that --add put in."),
) -> None:
    """Search the library of modules, and save one as a profile."""
    if not (words or add or remove or sources):
        raise InputError("there is nothing to search for; give words, as in: canadian 300")
    if remove:
        pvemu.remove_from_library(remove)
        output.note(f"Removed the modules of {remove}")
    if add:
        added = pvemu.add_to_library(add)
        output.note(f"Added {added.modules:,} modules from {add}; if it changes, add it again.")
        output.note_each("left out: ", added.skipped[:_MOST_SKIPPED])
        if len(added.skipped) > _MOST_SKIPPED:
            output.note(f"left out: {len(added.skipped) - _MOST_SKIPPED:,} more")
    if words:
        _search(" ".join(words), save, pick, limit)
    elif sources or output.as_json.get():
        known = pvemu.library_sources()
        lines = [f"{source.modules:7,} modules from {source.path}" for source in known]
        output.show(*lines or ["Nothing has been added; --add takes a table or a folder."])
        output.show_json(sources=[source._asdict() for source in known])


def _search(query: str, save: Path | None, pick: int, limit: int) -> None:
    from pvemu.files.profiles.library import search_library, why_no_match

    found = search_library(query)
    if not found:
        raise InputError(
            f"no module matches {query[:80]!r}: {why_no_match(query)}; try fewer words, or add a "
            "newer SAM or CEC table or a folder of PAN files with --add PATH"
        )
    if pick > len(found):
        raise InputError(f"--pick {pick} is beyond the {len(found)} matches; give a lower number")
    listed = found[: max(limit, pick)]
    width = max(len(module.name) for module in listed)
    lines = [f"{'':4} {'':{width}} {'Pmp W':>7}{'Voc V':>8}{'Isc A':>7}  technology"]
    lines += [
        f"{n:4} {m.name:{width}} {m.pmp:7.1f}{m.voc:8.1f}{m.isc:7.2f}  {m.technology}"
        for n, m in enumerate(listed, start=1)
    ]
    if len(listed) < len(found):
        lines.append(f"{len(listed)} of {len(found)} matches; add words, or raise --limit.")
    if save:
        found[pick - 1].profile().save(save)
    output.show(*lines)
    output.note(
        f"Saved match {pick} of {len(found)}, {found[pick - 1].name}, as {save}"
        if save
        else "To save one, add --pick N --output FILE.toml"
    )
    output.show_json(
        matches=len(found),
        modules=[asdict(module) | {"pmp": module.pmp} for module in listed],
        saved=found[pick - 1].name if save else None,
    )
