import itertools

import drawn
import pytest
from helpers import quiet

from sigmalab.harness import plot


@pytest.fixture(scope="module")
def many_failures():
    """Lugsails of a few batches are often negative, and then give no interval."""
    estimators = {"bm": {"lugsail": "over", "batches": [3, 4, 5, 6]}, "obm": None}
    return quiet(processes=["ar1", "ma1", "mm1"], estimators=estimators, n=[60, 120, 240, 480], reps=1000)


def test_an_outlier_is_an_arrow_at_the_edge_with_its_value_and_so_in_the_legend(rivals):
    figure = plot(rivals, where={"window": "bartlett", "interval": "t"})
    (ax,), coverages = figure.axes, rivals["coverage"].squeeze()
    assert 0.8 < ax.get_ylim()[0] < coverages.drop_sel(estimator="iid").min()
    at_the_edge = {(text.xy[0], text.get_text()) for text in ax.texts}
    for n in (1000, 4000):
        assert (n, f"{coverages.sel(estimator='iid', n=n).item():.2g}") in at_the_edge
        assert (n, drawn.legend(figure)["IID"].get_marker()) in at_the_edge


@pytest.mark.parametrize("layout", [{"x": "n"}, {"x": "estimator", "lines": "n"}], ids=["against n", "in rows"])
def test_counts_of_failures_overprint_nothing_and_stay_beside_their_axes(many_failures, layout):
    figure = plot(many_failures, **layout)
    figure.draw_without_rendering()
    for ax, failures in zip(figure.axes, many_failures["failures"].values, strict=True):
        counts = [text for text in ax.texts if text.get_text().startswith("†")]
        assert sorted(int(text.get_text().lstrip("†")) for text in counts) == sorted(failures[failures > 0])
        boxes = [text.get_window_extent().padded(-1) for text in counts]
        for one, other in itertools.combinations([*boxes, ax.title.get_window_extent()], 2):
            assert not one.overlaps(other)
        for box in boxes:
            assert not any(box.overlaps(each.bbox) for each in figure.axes)
            assert box.x1 <= (ax.bbox.x1 if layout["x"] == "n" else figure.bbox.x1)
            assert box.x0 >= ax.bbox.x0


def test_counts_that_have_no_room_go_to_the_legend():
    estimators = {"bm": {"lugsail": "over", "batches": 3}}
    result = quiet(processes="ar1", estimators=estimators, n=[*range(60, 72), 5000], reps=50)
    figure = plot(result, log="none")
    assert not figure.axes[0].texts
    assert any(f"† up to {result['failures'].max().item()})" in label for label in drawn.legend(figure))


def test_a_method_that_never_answers_is_drawn_as_failed(failing):
    figure = plot(failing, where={"n": 40, "phi": 0.1})
    assert "failed" in drawn.words(figure)
    assert len(drawn.markers(figure.axes[0])) == 2
