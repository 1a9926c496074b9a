"""A profile being edited: the user's own text, with changes laid over it."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Literal, cast

import tomlkit

from pvemu.errors import InputError
from pvemu.files.profiles.pan import is_pan
from pvemu.files.profiles.panels import datasheet_points
from pvemu.files.profiles.profile import (
    MAX_PROFILE_BYTES,
    Profile,
    bundled_profiles,
    fitted_parameters,
    layout,
    load_profile,
    locate_profile,
    model_of,
    profile_text,
    rated_conditions,
)
from pvemu.files.profiles.schema import (
    CIRCUIT_KEYS,
    OWNED_KEYS,
    POINT_KEYS,
    RATING_KEYS,
    OtherModel,
)
from pvemu.files.text import read_text, write_atomically
from pvemu.files.toml_tables import Key, KeyedError, parse_toml
from pvemu.fitting.segments import search_segments
from pvemu.models.curve import Curve
from pvemu.models.segments import SegmentedCurve
from pvemu.units import rounded

# How a panel is described: each has its own set of keys.
Form = Literal["datasheet", "label", "circuit", OtherModel]
# None removes a key, and {} keeps a table that may be left empty.
Changes = Mapping[Key, object]

_NEW = """\
format = 1
name = "New panel"

[panel]
model = "single-diode"
voc = 22.0
isc = 1.2
vmp = 18.0
imp = 1.11
"""
_MOST_SHADED = 10_000
_STRING_OR_COMMENT = re.compile(r"""\"(?:\\.|[^"\\\n])*"|'[^'\n]*'|(#.*)""")


class ProfileDraft:
    """Changes are always laid over the original text, so retyping a value loses no comment.

    `profile` is the last valid state, and `problem` says why the present one is not.
    """

    def __init__(self, text: str = _NEW, path: Path | None = None, source: str = "") -> None:
        self.path = path
        self.source = source  # what reopens it: a path or a bundled name
        self._original = self._saved = self.text = text
        self._history: list[dict[Key, object]] = [{}]
        self._position = 0
        self._last_burst: object = None
        self._data = parse_toml(text, source)
        self.problem: KeyedError | None = None
        self.profile = Profile(self._data, self._fallback_name)

    @classmethod
    def open(cls, source: str) -> "ProfileDraft":
        profile = load_profile(source)  # for its message, which names the file and the line
        path = locate_profile(source).resolve()
        text = read_text(path, max_bytes=MAX_PROFILE_BYTES)
        if is_pan(path, text):
            return cls(profile_text(profile), None, str(path))  # never saved over
        if path in (bundled.resolve() for bundled in bundled_profiles().values()):
            return cls(text, None, path.stem)
        return cls(text, path, str(path))

    @classmethod
    def of(cls, profile: Profile) -> "ProfileDraft":
        """One that has yet to be saved."""
        draft = cls(profile_text(profile))
        draft._saved = ""
        return draft

    @property
    def modified(self) -> bool:
        return self.text != self._saved

    @property
    def can_undo(self) -> bool:
        return self._position > 0

    @property
    def can_redo(self) -> bool:
        return self._position < len(self._history) - 1

    @property
    def form(self) -> Form:
        panel = self._data["panel"]
        if panel.get("model", "single-diode") != "single-diode":
            return cast(Form, panel["model"])
        if any(key in panel for key in CIRCUIT_KEYS):
            return "circuit"
        # A label stays one while its watts are being retyped.
        watts = "pmp" in panel or model_of(self.profile).table.panel.gives_label
        return "label" if watts and not {"isc", "imp"} & panel.keys() else "datasheet"

    def get(self, key: Key) -> Any:
        value: Any = self._data
        for part in key:
            value = value.get(part) if isinstance(value, dict) else None
        return value

    def change(self, changes: Changes, burst: object = None) -> None:
        """Changes that follow each other with the same `burst`, like keystrokes, undo as one."""
        if all(self.get(key) == value for key, value in changes.items()):
            return
        changes = {**changes, **self._refitted_shade(changes)}
        edits = {
            key: value
            for key, value in self._history[self._position].items()
            if not any(key[: len(changed)] == changed for changed in changes)
        }
        if burst is None or burst != self._last_burst:
            self._position += 1
        self._history[self._position :] = [{**edits, **changes}]
        self._go_to(self._position)
        self._last_burst = burst

    def end_burst(self) -> None:
        self._last_burst = None

    def undo(self) -> None:
        self._go_to(max(self._position - 1, 0))

    def redo(self) -> None:
        self._go_to(min(self._position + 1, len(self._history) - 1))

    def convert(self, form: Form) -> None:
        """Describe the same module in another form. A regression starts from the paper's group."""
        if form == self.form:
            return
        diode = ("datasheet", "label", "circuit")
        kept = [*RATING_KEYS] if form != "regression" else []
        kept += ["laws", "efficiency_200"] if form in diode and self.form in diode else []
        values: dict[str, object] = {key: None for key in OWNED_KEYS if key not in kept}
        values["model"] = "single-diode" if form in diode else form
        module = self.module_curve()
        points = {key: rounded(getattr(module, key), 5) for key in POINT_KEYS}
        if self.form in ("datasheet", "engineering"):
            table = model_of(self.profile).table.panel
            points = {key: float(getattr(table, key) or points[key]) for key in POINT_KEYS}
        if form == "circuit":
            fitted = fitted_parameters(self.profile) or _circuit_through(points, self.profile)
            values |= {key: rounded(value, 7) for key, value in fitted.items()} or points
            values["cells"] = int(fitted.get("cells", 0)) or None
        elif form in ("en50530", "label"):
            values |= {"vmp": points["vmp"], "pmp": rounded(points["vmp"] * points["imp"], 5)}
        elif form == "measured":
            corners = module.knots().tolist()
            values["points"] = [[rounded(v, 6), rounded(module.current(v), 6)] for v in corners]
        elif form == "dark-panel":  # which only a trace can complete
            values |= dict.fromkeys(RATING_KEYS) | {"isc": points["isc"]}
        elif form != "regression":
            values |= points
        self.change({("panel", key): value for key, value in values.items()})

    def module_curve(self) -> Curve:
        """One module's model at its rated conditions."""
        return model_of(self.profile).panel.curve(rated_conditions(self.profile))

    def datasheet_error(self) -> float | None:
        """The model's worst relative miss of the four given points, if there are any."""
        if self.problem or self.form not in ("datasheet", "engineering"):
            return None
        module, given = self.module_curve(), datasheet_points(model_of(self.profile).table.panel)
        return float(max(abs(getattr(module, key) / getattr(given, key) - 1) for key in POINT_KEYS))

    def standard_segments(self) -> SegmentedCurve | None:
        """As rated and in no shade, which is where the breakpoints' volts hold."""
        curve = model_of(self.profile).curve(rated_conditions(self.profile), None)
        return curve if isinstance(curve, SegmentedCurve) else None

    def move_breakpoint(self, index: int, share_of_voc: float) -> None:
        """It stops short of its neighbours."""
        if (curve := self.standard_segments()) is None:
            return
        edges = [0.0, *(segment.v_end for segment in curve.segments)]
        gap = min(0.002 * curve.voc, (edges[index + 2] - edges[index]) / 3)
        wanted = share_of_voc * curve.voc
        edges[index + 1] = min(max(wanted, edges[index] + gap), edges[index + 2] - gap)
        self._set_breakpoints(edges[1:-1], burst=("drag", index))

    def optimise_breakpoints(self) -> None:
        if (curve := self.standard_segments()) is not None:
            best = search_segments(curve.model, len(curve.segments))
            self._set_breakpoints([segment.v_end for segment in best.segments[:-1]])

    def save(self, path: Path) -> None:
        if self.problem:
            raise InputError(f"{path.name} was not saved, because of {self.problem}")
        write_atomically(path, self.text)
        self.path, self.source, self._saved = path, str(path), self.text
        self.end_burst()

    @property
    def _fallback_name(self) -> str:
        return Path(self.source).stem or "Untitled"

    def _refitted_shade(self, changes: Changes) -> Changes:
        """When the array is resized, the shade stays where it was on what is left of it."""
        keys = [("array", name) for name in ("series", "parallel", "bypass_diodes")]
        if (shade := self.profile.shade) is None or not any(key in changes for key in keys):
            return {}
        before = layout(self.profile)
        sizes: list[Any] = [changes.get(key, self.get(key)) for key in keys]
        if not all(isinstance(size, int | None) for size in sizes):
            return {}
        series, parallel = sizes[0] or 1, sizes[1] or 1
        groups = before[2] if sizes[2] is None else sizes[2] or 1
        if min(series, parallel, groups) < 1 or series * parallel * groups > _MOST_SHADED:
            return {}
        rows = {divmod(n, before[0]): list(row) for n, row in enumerate(shade)}
        return {
            ("array", "shade"): [
                (rows.get((string, module), []) + [1.0] * groups)[:groups]
                for string in range(parallel)
                for module in range(series)
            ]
        }

    def _set_breakpoints(self, volts: list[float], burst: object = None) -> None:
        breakpoints = [rounded(voltage, 5) for voltage in volts]
        self.change({("segments", "count"): None, ("segments", "breakpoints"): breakpoints}, burst)

    def _go_to(self, position: int) -> None:
        self._position, self._last_burst = position, None
        self.text = _overlay(self._original, self._history[position])
        self._data = parse_toml(self.text, self.source)
        try:
            self.profile, self.problem = Profile(self._data, self._fallback_name), None
        except KeyedError as problem:
            self.problem = problem


def _circuit_through(points: dict[str, float], profile: Profile) -> dict[str, float]:
    """Empty if there is none; the points are then put in the form, where the reason is shown."""
    panel = points | {key: getattr(profile, key) for key in RATING_KEYS}
    try:
        return fitted_parameters(Profile({"format": 1, "panel": panel}, ""))
    except KeyedError:
        return {}


def _overlay(original: str, changes: Changes) -> str:
    document = tomlkit.parse(original if original.endswith("\n") else original + "\n")
    for (*tables, key), value in changes.items():
        table: Any = document
        for name in tables:
            if name not in table and value is not None:
                table[name] = tomlkit.table()
            table = table.get(name, {})
        if value is None:
            table.pop(key, None)
        elif value == {}:
            table.setdefault(key, tomlkit.table())
        elif table.get(key) != value:
            table[key] = value
    text = tomlkit.dumps(document)
    # A comment outlives the key or the table that it stood beside.
    kept = set(_STRING_OR_COMMENT.findall(text))
    orphans = [note for note in _STRING_OR_COMMENT.findall(original) if note and note not in kept]
    return "\n".join([text, *orphans, ""]) if orphans else text
