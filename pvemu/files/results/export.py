"""Tables of figures as CSV, such as a curve's points or its segments, and segments as C."""

import re
import unicodedata
from collections.abc import Iterable, Mapping

import numpy as np

from pvemu.models.curve import Curve
from pvemu.models.segments import SegmentedCurve

_C_HEADER = """\
/* {title}
 * Written by pvemu. Worst error against the model: {error:.3g} A.
 *
 * In each segment I = (a * x + b) * x + i_start, where x = V - v_start, held between i_end and
 * i_start so that the curve never rises. Volts and amps.
 */
#ifndef {upper}_H
#define {upper}_H

#define {upper}_SEGMENT_COUNT {count}
#define {upper}_VOC {voc}
#define {upper}_ISC {isc}

typedef struct {{
    float v_start, v_end, i_start, i_end, a, b;
}} {name}_segment;

static const {name}_segment {name}_segments[{upper}_SEGMENT_COUNT] = {{
{rows}
}};

static inline float {name}_current(float voltage)
{{
    const {name}_segment *segment = {name}_segments;
    float x, current;

    if (!(voltage < {upper}_VOC)) return 0.0f; /* and for NaN */
    if (voltage <= 0.0f) return {upper}_ISC;
    while (voltage >= segment->v_end) segment++;
    x = voltage - segment->v_start;
    current = (segment->a * x + segment->b) * x + segment->i_start;
    if (current > segment->i_start) return segment->i_start;
    if (current < segment->i_end) return segment->i_end;
    return current;
}}

#endif
"""


def csv_text(columns: Mapping[str, Iterable[object]], usual: str = ".7g", **forms: str) -> str:
    """Each column has the `usual` format, unless `forms` gives another under its heading."""
    line = ",".join(f"{{:{forms.get(heading, usual)}}}" for heading in columns)
    return "\n".join([",".join(columns), *map(line.format, *columns.values()), ""])


def points_csv(curve: Curve, count: int) -> str:
    volts = np.linspace(0, curve.voc, count)
    amps = curve.current(volts)
    return csv_text({"voltage_v": volts, "current_a": amps, "power_w": volts * amps}, ".10g")


def segment_rows(curve: Curve) -> list[dict[str, float]]:
    """Each segment as I = c2 V² + c1 V + c0, with its range and error. Empty for a plain model."""
    if not isinstance(curve, SegmentedCurve):
        return []
    return [
        {
            "v_start": segment.v_start,
            "v_end": segment.v_end,
            **dict(zip(("c2", "c1", "c0"), segment.polynomial(), strict=True)),
            "i_start": segment.i_start,
            "i_end": segment.i_end,
            "max_error": float(error),
        }
        for segment, error in zip(curve.segments, curve.worst_errors(), strict=True)
    ]


def segments_csv(curve: SegmentedCurve) -> str:
    rows = segment_rows(curve)
    return csv_text({key: [row[key] for row in rows] for key in rows[0]}, "")


def c_header(curve: SegmentedCurve, title: str, file_stem: str) -> str:
    """Names start with the file's, so that a firmware can include several panels."""
    name = re.sub(r"[^a-z0-9]+", "_", file_stem.lower()).strip("_")
    if not name[:1].isalpha():
        name = f"pv_{name}".rstrip("_")
    rows = (", ".join(map(_c_float, segment)) for segment in curve.segments)
    return _C_HEADER.format(
        # Nothing in a profile's name may end the comment or continue its line.
        title=re.sub(r"[^ -~]|[*\\?]", "", unicodedata.normalize("NFKD", title)),
        error=curve.worst_errors().max(),
        name=name,
        upper=name.upper(),
        count=len(curve.segments),
        voc=_c_float(curve.voc),
        isc=_c_float(curve.isc),
        rows="\n".join(f"    {{{row}}}," for row in rows),
    )


def _c_float(value: float) -> str:
    return f"{np.float32(value):.8e}f"
