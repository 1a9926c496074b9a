import pytest

from pvemu.files.profiles.draft import ProfileDraft

TEXT = """\
format = 1  # first
name = "not # a comment"

[panel]  # the module
voc = 44.7  # measured
isc = 5.23
vmp = 35.8
imp = 4.9

[segments]
# for the firmware
count = 4
"""


def test_comments_outlive_the_keys_that_they_stood_beside():
    draft = ProfileDraft(TEXT)
    draft.convert("circuit")
    draft.change({("segments",): None, ("name",): 'a "quoted"\nname'})
    assert "voc" not in draft.text
    assert "# a comment" not in draft.text
    for comment in ("# first", "# the module", "# measured", "# for the firmware"):
        assert draft.text.count(comment) == 1
    assert ProfileDraft(draft.text).profile.curve().pmp == pytest.approx(35.8 * 4.9, rel=1e-6)
    draft.undo()
    draft.undo()
    assert draft.text == TEXT


@pytest.mark.parametrize(
    "panel",
    [
        "panel = {voc = 20, isc = 2, vmp = 16, imp = 1.8}\n",
        "panel.voc = 20\npanel.isc = 2\npanel.vmp = 16\npanel.imp = 1.8",
    ],
)
def test_inline_and_dotted_tables_can_be_edited(panel):
    draft = ProfileDraft(f"format = 1\n{panel}")
    draft.change({("panel", "voc"): 21.0, ("panel", "cells"): 36, ("array", "series"): 2})
    draft.change({("name",): "Mine"})
    assert (draft.problem, draft.profile.name) == (None, "Mine")
    assert draft.profile.curve().voc == pytest.approx(42)


def test_a_dragged_breakpoint_stops_short_of_its_neighbour():
    draft = ProfileDraft(TEXT)
    draft.move_breakpoint(0, 5.0)
    first, second, _ = draft.get(("segments", "breakpoints"))
    assert draft.problem is None
    assert 0 < second - first < 0.2


def test_a_breakpoint_that_is_dragged_in_an_even_shade_lands_where_it_was_put():
    draft = ProfileDraft.open("demo")
    draft.change({("segments", "count"): 4, ("array", "shade"): [[0.2] * 3]})
    draft.move_breakpoint(0, 0.5)
    curve = draft.profile.curve()
    assert curve.segments[0].v_end / curve.voc == pytest.approx(0.5, rel=1e-4)
