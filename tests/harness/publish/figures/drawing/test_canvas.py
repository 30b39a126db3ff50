import drawn
from helpers import quiet

from sigmalab.harness import plot


def test_no_row_of_panels_holds_two_processes():
    estimators = {name: {"batch_size": 8} for name in ("bm", "obm", "spectral", "area", "cvm")}
    figure = plot(quiet(processes=["ar1", "mm1"], estimators=estimators, n=64, reps=20), "distribution")
    rows = {}
    for ax in figure.axes:
        rows.setdefault(ax.get_subplotspec().rowspan.start, []).append(ax.get_title().partition(",")[0])
    assert list(rows.values()) == [["AR(1)"] * 3, ["AR(1)"] * 2, ["M/M/1"] * 3, ["M/M/1"] * 2]


def test_the_legend_has_a_line_for_the_series_and_one_for_the_key_and_no_heading(rivals):
    figure = plot(rivals, where={"window": "bartlett", "interval": "t"}, width="double")
    figure.draw_without_rendering()
    series, key = figure.legends
    assert [text.get_text() for text in series.get_texts()] == ["IID", "NBM", "OBM", "Bartlett"]
    for legend in (series, key):
        assert legend.get_title().get_text() == ""
        assert len({round(text.get_window_extent().y0) for text in legend.get_texts()}) == 1
    assert key.get_window_extent().y1 <= series.get_window_extent().y0
    assert drawn.notes(figure) == "Throughout: $b$ = 20."
