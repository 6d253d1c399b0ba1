"""Figures of ensembles, against the degree, and with the lower bound of ``best``."""

import json

import numpy as np
import pytest

from sweep import InputError, plot

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


def marks(axes, kind):
    return [mark for mark in (*axes.lines, *axes.collections) if mark.get_gid() == kind]


def edges(shading, x):
    """The lowest and the highest point of a shaded region at this x."""
    xs, ys = shading.get_paths()[0].vertices.T
    return ys[xs == x].min(), ys[xs == x].max()


def test_a_panel_has_the_median_and_middle_of_each_method(draws):
    (axes,) = plot(draws, groups="noise", over="draw").axes
    pairs = zip(marks(axes, "curve"), marks(axes, "band"), strict=True)
    for family, (curve, band) in zip(["scattered", "taylor"], pairs, strict=True):
        ordered = np.sort(draws[f"fixed/{family}/noise"].residual.sel(step=10))
        assert curve.get_ydata()[10] == pytest.approx(ordered[15:17].mean())
        low, high = edges(band, 10)
        assert ordered[3] < low < ordered[4] < ordered[-5] < high < ordered[-4]


def test_a_parameter_of_the_function_gives_panels(draws):
    figure = plot(draws, groups="kernel", over="draw", window=(5, 20))
    assert [axes.get_title()[-3:] for axes in figure.axes] == ["0.3", "0.8", "1.5"]
    assert [len(marks(axes, "curve")) for axes in figure.axes] == [2, 2, 0]
    assert marks(figure.axes[0], "curve")[0].get_xdata().tolist() == list(range(5, 21))
    assert "medians of 32 cells" in figure.get_supxlabel()


def test_the_legend_of_one_group_names_only_what_differs(scattered):
    cells = scattered.sel(w=0.8).expand_dims(s=[1, 2])
    definition = json.loads(cells.attrs["definition"])
    definition["families"]["scattered"]["decay"] = "s"
    figure = plot(cells.assign_attrs(definition=json.dumps(definition)), over="draw")
    labels = [text.get_text().replace("\xa0", " ") for text in figure.legends[0].texts]
    assert labels[:2] == ["s = 1", "s = 2"]
    assert "fixed/scattered/kernel" in figure.axes[0].get_title()


def test_members_of_unequal_degree_are_compared_at_equal_degree(scattered):
    cells = scattered.sel(w=0.8)
    cells["total_degree"] = cells.total_degree * (1 + cells.draw % 3)
    cells["residual"] = 0.9**cells.total_degree
    (axes,) = plot(cells, over="draw", against="degree").axes
    x, y = marks(axes, "curve")[0].get_xydata().T
    assert (axes.get_xlabel(), x[-1]) == ("total degree", 40)  # which every member reaches
    np.testing.assert_allclose(y, 0.9**x)
    np.testing.assert_allclose(edges(marks(axes, "band")[0], 20), 0.9**20)


def test_a_curve_is_drawn_against_its_own_degree(tree):
    node = tree["inner_outer/cubic"]
    (curve,) = marks(plot(node, against="degree").axes[0], "curve")
    np.testing.assert_array_equal(curve.get_xdata(), [0, *node.total_degree.values])


@pytest.mark.parametrize("over", [None, "draw"])
def test_the_region_below_the_lower_bound_is_shaded(scattered, over):
    cells = scattered.sel(w=0.8, draw=[0, 1, 2] if over else [0])
    cells["lower_bound"] = cells.residual / 4
    (shading,) = marks(plot(cells, over=over).axes[0], "bound")
    assert edges(shading, 7)[1] == pytest.approx(cells.lower_bound.sel(step=7).median())


def test_a_bound_shades_no_panel_that_shows_another_function(draws):
    node = draws["fixed/taylor/kernel"]
    node["lower_bound"] = node.residual / 4
    for groups, count in ("kernel", 1), ("taylor", 0):
        (axes,) = plot(draws, groups=groups, select={"w": 0.8, "draw": 0}).axes
        assert len(marks(axes, "bound")) == count


@pytest.mark.parametrize(
    ("figure", "options", "cause"),
    [
        ("residuals", {"model": "geometric"}, "no use for model"),
        ("status", {"over": "draw"}, "no use for over"),
        ("residuals", {"over": "draw", "color": "w"}, "bands have no use for color"),
        ("rates", {"over": "draw", "x": "draw"}, "averaged over"),
        ("residuals", {"window": (50, 60)}, "ends at step 40"),
    ],
)
def test_refusals(scattered, figure, options, cause):
    with pytest.raises(InputError, match=cause):
        plot(scattered, figure, **options)
