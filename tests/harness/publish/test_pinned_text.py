import pytest
from helpers import DATA
from pinned_text import STUDIES, text_of

from sigmalab.harness.study.shelf import bundled


def test_every_bundled_study_is_pinned():
    assert set(STUDIES) == bundled("study").keys()


@pytest.mark.parametrize(
    "study", [name if name == "default" else pytest.param(name, marks=pytest.mark.slow) for name in STUDIES]
)
def test_a_bundled_study_is_shown_in_the_same_words(study):
    assert text_of(study) == (DATA / "text" / f"{study}.txt").read_text("utf-8")
