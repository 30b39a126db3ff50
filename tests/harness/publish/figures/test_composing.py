"""Figures that the author puts together: several measures, their own axes, their own looks."""

from pathlib import Path

import drawn
import numpy as np
import pytest
from helpers import quiet
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib import cycler
from matplotlib.colors import to_hex
from matplotlib.figure import Figure

from sigmalab.harness import best, plot

MEASURES = ["bias", "variance", "mse"]
SIZES = [10, 20, 40]


@pytest.fixture(scope="module")
def sized():
    estimators = {"bm": None, "mine": {"method": "obm"}, "batch_size": SIZES}
    return quiet(processes={"ar1": {"phi": [0.5, 0.8]}}, estimators=estimators, n=400, reps=200, exact=True)


@pytest.fixture(scope="module")
def five():
    estimators = {"spectral": None, "obm": None, "cvm": None, "bm": None, "area": None, "batch_size": SIZES}
    return quiet(processes={"ar1": {"phi": [0.5, 0.8]}}, estimators=estimators, n=5000, reps=0)


def place(ax):
    return ax.get_subplotspec().rowspan.start, ax.get_subplotspec().colspan.start


def colours(ax):
    return {each.get_label(): to_hex(each.lines[0].get_color()) for each in ax.containers}


def legend_of(ax):
    return [text.get_text() for text in ax.legend().get_texts()]


def test_each_process_has_a_row_and_each_measure_a_column(sized):
    figure = plot(sized, MEASURES)
    assert [place(ax) for ax in figure.axes] == list(np.ndindex(2, 3))
    for ax in figure.axes:
        row, column = place(ax)
        cells = sized.isel(process=row)
        drawn.assert_points(drawn.markers(ax), SIZES * 2, cells[MEASURES[column]].squeeze())
        drawn.assert_points(drawn.labelled(ax, "exact"), SIZES * 2, cells[f"{MEASURES[column]}_exact"].squeeze())
        assert ax.get_ylabel().lower().startswith(MEASURES[column])
    assert list(drawn.legend(figure))[:2] == ["NBM", "mine"]


def test_measures_can_have_the_rows_or_the_lines(sized):
    turned = plot(sized, measure="bias,variance,mse", panels="measure,process")
    assert [place(ax) for ax in turned.axes] == list(np.ndindex(3, 2))
    drawn.assert_points(drawn.markers(turned.axes[3]), SIZES * 2, sized["variance"].isel(process=1).squeeze())
    (ax,) = plot(sized, ["miss_low", "miss_high"], lines="measure", where={"phi": 0.8, "estimator": "bm"}).axes
    assert len(set(colours(ax).values())) == 2
    for container, name in zip(ax.containers, ["miss_low", "miss_high"], strict=True):
        drawn.assert_points(drawn.vertices(ax, container.lines[0]), SIZES, sized[name][1, :3].squeeze())


def test_the_users_figure_is_drawn_on_and_else_left_alone(sized):
    figure = Figure(figsize=(9, 3))
    left, right, other = figure.subplots(1, 3)
    left.set_title("Mine")
    canvas, boxes = figure.canvas, [ax.get_position().bounds for ax in figure.axes]
    assert plot(sized, "mse", ax=[left, right]) is figure
    assert (figure.canvas, figure.get_layout_engine(), figure.legends, figure.texts) == (canvas, None, [], [])
    assert figure.get_size_inches().tolist() == [9, 3]
    assert [ax.get_position().bounds for ax in figure.axes] == boxes
    assert (left.get_title(), other.has_data()) == ("Mine", False)
    assert right.title.get_fontsize() == other.title.get_fontsize()
    drawn.assert_points(drawn.markers(right), SIZES * 2, sized["mse"].isel(process=1).squeeze())
    assert legend_of(left) == legend_of(right) == ["NBM", "mine"]
    assert figure.caption.startswith("MSE of σ̂² against batch size m")


def test_exact_lines_alone_have_their_labels_too(five):
    ax = Figure().subplots()
    plot(five, "mse", ax=ax, where={"phi": 0.8, "estimator": ["bm", "obm"]})
    assert legend_of(ax) == ["OBM", "NBM"]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("kind", "panels"),
    [("coverage", 2), (MEASURES, 6), ("tradeoff", 4), ("heatmap", 2), ("zip", 12), ("distribution", 12), ("power", 2),
     ("ratios", 2), ("coverage_length", 2), ("standings", 3), ("map", 1)],
)  # fmt: skip
def test_every_kind_takes_axes_and_says_how_many(sized, kind, panels):
    figure = Figure(figsize=(3 * panels + 3, 3))
    *axes, _ = figure.subplots(1, panels + 1)
    with pytest.raises(ValueError, match=f"needs {panels} Axes, and not {panels + 1}"):
        plot(sized, kind, ax=figure.axes)
    assert not any(ax.has_data() for ax in figure.axes)
    boxes = [ax.get_position().bounds for ax in figure.axes]
    plot(sized, kind, ax=axes)
    assert [ax.has_data() for ax in figure.axes] == [True] * panels + [False]
    assert [ax.get_position().bounds for ax in figure.axes] == boxes


def test_a_look_goes_by_name_key_or_label(sized):
    looks = {"bm": "grey", "mine": {"c": "crimson", "marker": "D", "ls": [0, [1, 1]], "label": "$V_1$"}}
    figure = plot(sized, "mse", looks=looks, where={"phi": 0.5})
    (ax,) = figure.axes
    assert colours(ax) == {"NBM": "#808080", "$V_1$": "#dc143c"}
    assert [to_hex(line.get_color()) for line in ax.lines if line.get_label() == "exact"] == ["#808080", "#dc143c"]
    assert ax.containers[1].lines[0].get_marker() == drawn.legend(figure)["$V_1$"].get_marker() == "D"
    assert "solid" not in figure.caption

    (ax,) = plot(sized, "mse", x="phi", looks={"obm": "blue", "mine(batch_size=20)": "red"}).axes
    assert list(colours(ax).values())[3:] == ["#0000ff", "#ff0000", "#0000ff"]


def test_one_label_for_several_lines_does_not_merge_them(sized):
    figure = plot(sized, "mse", x="phi", looks={"bm": {"label": "Old"}})
    assert sum(label.startswith("Old (") for label in drawn.legend(figure)) == 3


def test_a_named_row_takes_its_look(sized):
    where = {"phi": 0.5, "batch_size": 20}
    (ax,) = plot(sized, "mse", where=where, looks={"bm": {"color": "red", "label": "Old"}}).axes
    row = [label.get_text() for label in ax.get_yticklabels()].index("Old")
    (red,) = (each.lines[0] for each in ax.containers if each.lines[0].get_color() == "red")
    drawn.assert_points(drawn.vertices(ax, red), sized["mse"][0, 1], row)


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"looks": {"bn": "red"}}, "'bn'.*bm"),
        ({"looks": {"over": "red"}}, "'over'"),  # a lugsail, which these lines do not stand for
        ({"looks": {"bm": {"colour": "red"}}}, "look of bm.*colour"),
        ({"looks": {"bm": "reed"}}, "look of bm.*reed"),
        ({"looks": ["red"]}, "must map"),
        ({"ax": Figure()}, "must be a matplotlib Axes"),
        ({"ax": Figure().subplots(1, 2), "width": 4}, "width is for"),
        ({"ax": [Figure().subplots(), Figure().subplots()]}, "one figure"),
        ({"sharey": "rows"}, "sharey"),
        ({"kind": []}, "at least one measure"),
        ({"kind": ["bias", "zip"]}, "unknown measure 'zip'"),
        ({"kind": MEASURES, "x": "measure"}, "cannot go along x"),
        ({"kind": "heatmap", "measure": MEASURES}, "one measure"),
    ],
)
def test_bad_keywords_are_refused(sized, keywords, message):
    with pytest.raises(ValueError, match=message):
        plot(sized, **keywords)


@pytest.mark.parametrize("layout", [{}, {"x": "phi", "where": {"batch_size": 20}}])
def test_a_styles_colours_are_taken_in_order(five, layout):
    palette = ["#110000", "#002200", "#000033", "#444400", "#005555"]
    figure = plot(five, "mse", style={"axes.prop_cycle": cycler(color=palette)}, **layout)
    assert [to_hex(sample.get_color()) for sample in list(drawn.legend(figure).values())[:5]] == palette


def test_the_key_and_the_notes_are_always_in_the_caption(rivals):
    full, bare = plot(rivals), plot(rivals, notes=False)
    assert {"nominal", "off the scale", "IID"} <= drawn.legend(full).keys()
    assert "Throughout" in drawn.notes(full)
    assert (len(drawn.legend(bare)), drawn.notes(bare)) == (7, "")
    assert bare.caption == full.caption
    assert all(
        words in bare.caption for words in ("nominal (thin line)", "off the scale (arrow)", "Throughout: b = 20")
    )


@settings(max_examples=6)
@given(st.sampled_from([True, False, "all", "row", "col", "none"]), st.booleans())
def test_sharey_is_as_in_matplotlib(sized, sharey, on_own_axes):
    axes = plot(sized, ["variance", "mse"], sharey=sharey, ax=Figure().subplots(2, 2) if on_own_axes else None).axes
    theirs = Figure().subplots(2, 2, sharey=sharey).ravel()
    for one, other in np.ndindex(4, 4):
        shared = theirs[one].get_shared_y_axes().joined(theirs[one], theirs[other]) or one == other
        assert (axes[one].get_ylim() == axes[other].get_ylim()) == shared
    for ax in axes:
        low, high = ax.get_ylim()
        assert np.all((low < drawn.markers(ax)[:, 1]) & (drawn.markers(ax)[:, 1] < high))


def test_coverages_have_one_scale_that_hides_nothing_unsaid():
    result = quiet(processes=["ma1", "mm1"], estimators=["iid", "bm", "obm"], n=[500, 32000], reps=100)
    figure = plot(result, "coverage")
    assert figure.axes[0].get_ylim() == figure.axes[1].get_ylim()
    assert len({ax.get_ylim() for ax in plot(result, "coverage", sharey=False).axes}) == 2
    for ax in [*figure.axes, *plot(result, "mse", ax=Figure().subplots(1, 2, sharey=True)).axes]:
        (low, high), values = ax.get_ylim(), drawn.markers(ax)[:, 1]
        assert np.sum((values < low) | (values > high)) == sum("arrow" in text.get_text() for text in ax.texts)
    figure.draw_without_rendering()
    last = figure.axes[-1].get_xticklabels()[-1].get_window_extent()
    assert figure.bbox.x1 - last.x1 > 0.1 * figure.dpi


def test_the_tradeoff_of_many_estimators_has_them_together(five):
    figure = plot(five, "tradeoff")
    assert [place(ax) for ax in figure.axes] == list(np.ndindex(2, 3))
    cells = five.isel(process=1).squeeze()
    for ax, values in zip(figure.axes[3:], [cells.bias_exact**2, cells.variance_exact, cells.mse_exact], strict=True):
        drawn.assert_points(drawn.labelled(ax, "exact"), SIZES * 5, values)
    assert len(plot(five, "tradeoff", panels="estimator", where={"phi": 0.8}).axes) == 5


def test_a_list_of_measures_at_the_best_sizes_is_drawn_alone(sized):
    chosen = best(sized)
    (ax,) = plot(chosen, ["mse"], x="phi").axes
    drawn.assert_points(drawn.markers(ax), [[0.5], [0.8]], chosen["mse"].squeeze())


@pytest.mark.slow
def test_the_command_draws_several_measures_in_one_file(cli, swept_folder):
    done = cli(f"plot {swept_folder} --measure bias,mse --sharey row --no-notes --format png --out here")
    assert done.out.split() == [str(Path("here", "bias_mse.png"))]
