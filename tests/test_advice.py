"""A remedy is put in the words of the place where it is read."""

import pytest

from napari_elastic_shapes.advice import explain_keywords, with_controls, with_flags


@pytest.mark.parametrize(
    ("message", "in_shell", "in_napari"),
    [
        (
            "If it is segmented, give kind=labels or kind=classes.",
            "If it is segmented, give --kind labels or --kind classes.",
            "If it is segmented, set “Values are” (Open step, under Settings) to labels or to "
            "classes.",
        ),
        (
            "Give nuclei= their masks, or give outlines=cells.",
            "Give --nuclei their masks, or give --outlines cells.",
            "Set “Nuclei” (Open step) to their masks, or set “Outlines of” (Compare step, under "
            "Settings) to cells.",
        ),
        (
            "Link them (Link in napari, elastic-shapes track, study.link()).",
            "Link them (Link in napari, elastic-shapes track, study.link()).",
            "Link them (“Link” in the Time step).",
        ),
        ("The color kind=red.tif was read.",) * 3,
    ],
)
def test_wording(message, in_shell, in_napari):
    assert with_flags(message) == in_shell
    assert with_controls(message) == with_controls(in_napari) == in_napari


def test_a_page_explains_each_keyword_once():
    notes = ["To pair them, give block=block.", "No remedy.", "Or give block=day."]
    assert explain_keywords(notes) == [
        "block= is --block in the shell, and “Block” (Compare step) in napari."
    ]
