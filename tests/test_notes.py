"""A note is a string that keeps its code and its severity wherever it goes."""

import copy
import pickle

import pytest

import bayesevt as evt
from bayesevt.errors import Doubt, Note, Topic, about, as_noted, collected, warn


def test_a_warning_keeps_its_code_when_it_is_prefixed_copied_and_raised_again():
    notes = ["Plain."]
    with pytest.warns(evt.EVTWarning, match="^Too low.$"):
        warn(notes, "Too low.", Topic.PAST_THRESHOLD)
    moved = pickle.loads(pickle.dumps(copy.deepcopy(notes[1].prefixed("MLE: "))))
    with collected() as warned:
        warn([], moved)
    assert about([*notes, *warned], Topic.PAST_THRESHOLD) == ["Too low.", "MLE: Too low."]
    assert [Note.of(note).is_warning for note in [*notes, moved]] == [False, True, True]
    assert warned[0].doubt == Doubt.THRESHOLD
    assert as_noted(["Too low.", "Other.", "Too low."], [moved]) == ["MLE: Too low.", "Other."]


@pytest.mark.parametrize(
    ("options", "is_annual"),
    [
        ({}, True),
        ({"start_month": 10}, True),
        ({"months": [6, 7]}, False),
    ],
)
def test_annual_blocks_are_known_by_a_code(options, is_annual):
    with collected():
        notes = evt.GEVModel(evt.example("rain"), **options).notes
    assert bool(about(notes, Topic.ANNUAL_BLOCKS)) == is_annual
