import drawn
import numpy as np
import pytest
from helpers import quiet

from sigmalab.harness import load, plot, rank, table


@pytest.mark.slow
def test_the_standings_are_named_rows_and_the_users_own_is_marked():
    mine = quiet("benchmark", processes="garch", estimators={"bm": {"batches": [7, 20]}}, n=2000, timing=False)
    standings, figure = rank(mine, "benchmark"), plot([mine, "benchmark"], "standings")
    assert standings["estimator"].values[standings["own"]].tolist() == ["bm(batches=7)"]
    names, own = [label.get_text() for label in figure.axes[0].get_yticklabels()], standings["own"].argmax().item()
    assert [name for name in names if "(yours)" in name] == [names[own]] == ["NBM, $b$ = 7 (yours)"]
    for ax, column in zip(figure.axes, ["worst_coverage", "coverage", "relative_length"], strict=True):
        drawn.assert_points(drawn.markers(ax), standings[column], np.arange(len(names)))
        assert [place for place, each in enumerate(ax.containers) if each.lines[0].get_marker() == "*"] == [own]
    assert "bm(batches=7) (yours)" in table(standings)
    assert not drawn.notes(figure)
    for text in (figure.caption, table(standings)):
        assert "Lazarus, Lewis, Stock and Watson" in text


@pytest.mark.slow
def test_a_large_map_names_its_groups_and_tells_low_coverages_apart():
    ax = plot("benchmark", "map", where={"n": 2000}).axes[0]
    groups = dict.fromkeys(load("benchmark")["group"].values)
    assert [text.get_text() for text in ax.texts] == [group.replace("_", " ") for group in groups]
    shades = ax.collections[0].to_rgba(np.array([0.1, 0.3, 0.5, 0.7, 0.9, 0.95]))
    assert np.all(np.diff(shades[:, :3].sum(axis=1)) > 0.1)


def test_plug_ins_are_the_users_own_in_any_ranking(failing):
    standings = rank(failing)
    assert set(standings["estimator"].values[standings["own"]]) == {"flaky", "broken"}
