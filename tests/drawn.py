"""Read a figure back. Coordinates are taken from where things land on the page, so that no shift can hide."""

import numpy as np
from matplotlib.text import Text


def read_back(ax, artist, points):
    """Return the coordinates that a reader would give an artist's points, but for those that are not drawn."""
    points = np.asarray(points, float).reshape(-1, 2)
    points = points[np.isfinite(points).all(axis=1)]
    ax.get_xlim()  # this settles the limits
    return ax.transData.inverted().transform(artist.get_transform().transform(points))


def vertices(ax, line):
    return read_back(ax, line, line.get_xydata())


def _stacked(arrays):
    return np.concatenate([np.empty((0, 2)), *arrays])


def markers(ax):
    """Return the simulated points of all of a panel's series."""
    return _stacked(vertices(ax, container.lines[0]) for container in ax.containers)


def bar_ends(ax):
    bars = [collection for container in ax.containers for collection in container.lines[2]]
    return _stacked(read_back(ax, each, segment) for each in bars for segment in each.get_segments())


def labelled(ax, label):
    """Return the points of a panel's lines of one kind, such as "exact", "published" or a reference's name."""
    return _stacked(vertices(ax, line) for line in ax.lines if line.get_label() == label)


def assert_among(points, x, y):
    """Each point is one of those that x and y give."""
    expected = np.column_stack([np.ravel(part) for part in np.broadcast_arrays(x, y)]).astype(float)
    for point in points:
        assert np.isclose(point, expected, rtol=1e-7, atol=1e-10).all(axis=1).any(), f"{point} is not in {expected}"


def assert_points(points, x, y):
    """The points are just those that x and y give, in any order. A value of NaN gives none."""
    x, y = (np.ravel(part).astype(float) for part in np.broadcast_arrays(x, y))
    known = np.isfinite(x) & np.isfinite(y)
    assert len(points) == known.sum()
    assert_among(points, x, y)
    assert_among(np.column_stack([x[known], y[known]]), points[:, 0], points[:, 1])


def texts(figure):
    return [text for text in figure.findobj(Text) if text.get_visible() and text.get_text()]


def words(figure):
    return [text.get_text() for text in texts(figure)]


def legend(figure):
    """Return each entry's sample, under its label."""
    entries = (zip(box.get_texts(), box.legend_handles, strict=True) for box in figure.legends)
    return {text.get_text(): sample for pairs in entries for text, sample in pairs}


def notes(figure):
    """Return the words below the legend."""
    return " ".join(text.get_text().replace("\n", " ") for text in figure.texts)
