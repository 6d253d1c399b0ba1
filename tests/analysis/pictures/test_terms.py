"""The figures that rebuild a cell: its terms, and the zeros that a method found."""

import inspect

import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.text import Text

import sweep
from sweep import InputError
from sweep.methods import inner_outer


def tones(t):
    return 2 * np.cos(6 * np.pi * t), np.cos(20 * np.pi * t)


def wave(rows, columns):
    """A wave in the orthant "+-", at the given shares of each period."""
    return np.exp(2j * np.pi * (rows[:, None] - 2 * columns))


@pytest.fixture(scope="module")
def store(client, tmp_path_factory):
    folder = tmp_path_factory.mktemp("terms")
    np.save(folder / "tones.npy", sum(tones(np.arange(32) / 32)))
    np.save(folder / "wave.npy", wave(np.arange(8) / 8, np.arange(12) / 12))
    study = {
        "steps": 4,
        "parameters": {"a": [0.5, "0.3j"]},
        "families": {"p": "1 + 0*z1*z2"},
        "functions": {
            "tones": {"file": folder / "tones.npy"},
            "wave": {"file": folder / "wave.npy", "orthant": "+-"},
            "pole": {"formula": "(z - a)/(1 - 0.6*z)", "dimension": 1},
        },
        "methods": ["fixed", "inner_outer", "best"],
    }
    sweep.run(study, folder / "store.zarr", client=client)
    return folder / "store.zarr"


def test_the_rows_are_the_signal_and_its_tones(store):
    rows = sweep.plot(store, "terms", groups="inner_outer/tones", window=(1, 2)).axes
    slow, fast = tones(rows[0].lines[0].get_xdata())
    for axes, expected in zip(rows, [slow + fast, slow, fast, 0], strict=True):
        np.testing.assert_allclose(axes.lines[0].get_ydata(), expected, atol=1e-12)
    assert [axes.get_ylabel() for axes in rows[1:3]] == ["term 1\n80%", "term 2\n20%"]


def test_the_footnote_counts_the_cells_that_are_left_out(store):
    assert "not drawn" not in sweep.plot(store, "terms", groups="inner_outer/tones").get_supxlabel()
    footnote = sweep.plot(store, "terms", groups="inner_outer").get_supxlabel()
    assert "2 other cells are not drawn" in " ".join(footnote.split())


@pytest.mark.parametrize("group", ["fixed/p/wave", "inner_outer/pole", "best/pole"])
def test_a_replay_can_stop_early(store, group):
    cell = {"a": 0.5} if "pole" in group else {}
    whole, part = (sweep.replay(store, group, step=step, **cell) for step in (None, 2))
    assert (len(whole.residual), len(part.residual)) == (4, 2)
    np.testing.assert_allclose(part.term(2).on_torus(8), whole.term(2).on_torus(8), atol=1e-14)


@pytest.mark.parametrize("step", [0, 5, 1.5])
def test_a_replay_stops_at_a_stored_step(store, step):
    with pytest.raises(InputError, match="from 1 to 4"):
        sweep.replay(store, "inner_outer/tones", step=step)


def test_only_the_terms_that_are_drawn_are_rebuilt(store, monkeypatch):
    asked, rebuild = [], inner_outer.inner_outer_expansion
    monkeypatch.setattr(
        inner_outer, "inner_outer_expansion", lambda f, n: asked.append(n) or rebuild(f, n)
    )
    sweep.plot(store, "terms", groups="inner_outer/tones", window=(1, 2))
    assert asked == [2]


def test_an_image_is_drawn_the_way_round_that_it_was_read(store):
    shown = sweep.plot(store, "terms", groups="wave").axes[0].images[0].get_array()
    expected = wave(*(np.arange(count) / count for count in shown.shape))
    np.testing.assert_allclose(shown, expected.real, atol=1e-12)


def test_chosen_shows_the_zeros_that_were_found(store):
    def first_point(method, a):
        cell = {"groups": f"{method}/pole", "select": {"a": a, "step": 1}}
        ((x, y),) = sweep.plot(store, "chosen", **cell).axes[0].collections[0].get_offsets()
        return complex(x, y)

    assert first_point("inner_outer", 0.3j) == pytest.approx(0.3j)
    assert first_point("best", 0.5) == sweep.replay(store, "best/pole", a=0.5).zeros[0][0]


def test_a_figure_that_rebuilds_cells_asks_for_their_store(store):
    with pytest.raises(InputError, match="Give the store's path"):
        sweep.plot(sweep.open(store)["inner_outer/tones"].to_dataset(), "terms")
    tree = sweep.open(store)
    tree.encoding = {}
    without, stored, *_ = sweep.plot(tree, "chosen", groups="tones").axes
    assert (len(without.collections), len(stored.collections)) == (0, 1)
    assert "replay" not in inspect.signature(sweep.plot).parameters


@pytest.mark.slow
@pytest.mark.parametrize("group", ["best/pole", "wave"])
def test_terms_fit_one_column(store, group):
    figure = sweep.plot(store, "terms", groups=group, size=(3.4, 2.6))
    FigureCanvasAgg(figure).draw()
    labels = [axes.yaxis.label if axes.lines else axes.title for axes in figure.axes]
    boxes = [text.get_window_extent() for text in (*labels, *figure.texts)]
    assert all(figure.bbox.contains(*box.min) and figure.bbox.contains(*box.max) for box in boxes)
    assert all(box.count_overlaps(boxes) == 1 for box in boxes)
    assert min(text.get_size() for text in figure.findobj(Text)) >= 7
