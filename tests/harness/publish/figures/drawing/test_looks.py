import itertools

from helpers import quiet

from sigmalab.harness import plot
from sigmalab.harness.publish.figures.drawing.looks import look


def test_fifteen_estimators_keep_their_own_looks_in_any_selection():
    result = quiet(processes="ar1", estimators={"obm": {"batches": range(2, 17)}}, n=[100, 200], reps=5)

    def looks(**options):
        lines = [container.lines[0] for container in plot(result, x="n", **options).axes[0].containers]
        return [(line.get_color(), line.get_marker(), line.get_markerfacecolor() == "none") for line in lines]

    by_batches = dict(zip(range(2, 17), looks(), strict=True))
    without_colour = {(marker, hollow) for _, marker, hollow in by_batches.values()}
    assert len(without_colour) == 15
    assert looks(kind="bias", where={"batches": [4, 16]}) == [by_batches[4], by_batches[16]]


def test_no_marker_can_hide_another_at_the_same_place():
    for upper, lower in itertools.permutations([look(slot, {}) for slot in range(13)], 2):
        assert upper["marker"] != lower["marker"]
        if upper["markerfacecolor"] != "none":
            assert upper["markersize"] < lower["markersize"]
