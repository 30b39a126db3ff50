import drawn
import pytest
from helpers import quiet

from sigmalab.harness import plot, rank, table


@pytest.mark.slow
def test_the_users_method_is_marked_and_llsw_is_explained():
    mine = quiet("benchmark", processes="garch", estimators={"bm": {"batches": [7, 20]}}, n=2000, timing=False)
    standings, figure = rank(mine, "benchmark"), plot([mine, "benchmark"], "standings")
    assert standings["estimator"].values[standings["own"]].tolist() == ["bm(batches=7)"]
    assert [name for name in drawn.legend(figure) if "(yours)" in name] == ["NBM, $b$ = 7 (yours)"]
    _, own = figure.axes[0].containers
    assert own.lines[0].get_xdata() == standings["relative_length"].sel(estimator="bm(batches=7)").item()
    assert own.lines[0].get_marker() == drawn.legend(figure)["yours"].get_marker()
    assert "bm(batches=7) (yours)" in table(standings)
    for text in (drawn.notes(figure), table(standings)):
        assert "Lazarus, Lewis, Stock and Watson" in text


def test_plug_ins_are_the_users_own_in_any_ranking(failing):
    standings = rank(failing)
    assert set(standings["estimator"].values[standings["own"]]) == {"flaky", "broken"}
