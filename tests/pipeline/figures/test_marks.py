import numpy as np
import pytest
from matplotlib.figure import Figure

from pipeline.figures import marks


@pytest.fixture
def ax():
    return Figure().subplots()


def test_a_line_is_neither_sorted_nor_averaged(ax):
    marks.line(ax, [2, 1, 1], [5, 6, 8])
    assert ax.lines[0].get_xydata().tolist() == [[2, 5], [1, 6], [1, 8]]


def test_a_histogram_keeps_the_given_bins(ax):
    marks.histogram(ax, [0, 1, 3, 4], [0.2, 0, 0.8], fill=False)
    assert ax.lines[0].get_xydata().tolist() == [[0, 0.2], [1, 0], [3, 0.8], [4, 0.8]]


@pytest.mark.parametrize("seed", range(3))
def test_contours_are_those_of_a_smoothed_normal_cloud(ax, seed):
    marks.contours(ax, *np.random.default_rng(seed).normal(size=(2, 1000)), "black")
    variance = 1 + 1000 ** (-1 / 3)  # with that of Scott's kernel
    for path, share in zip(ax.collections[0].get_paths(), (0.9, 0.5), strict=True):
        radius = np.sqrt(-2 * variance * np.log(1 - share))
        assert np.median(np.hypot(*path.vertices.T)) == pytest.approx(radius, rel=0.08)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("x", [[], [1.0], [1.0, 1.0, 1.0]])
def test_points_with_no_area_have_no_contours(ax, x):
    marks.contours(ax, x, np.arange(len(x)), "black")
    assert not ax.collections
