import ipywidgets
import matplotlib.pyplot as plt
import nbformat
import numpy as np
import pytest
from nbclient import NotebookClient

import epicourse as ec
from epicourse.display import _explore


@pytest.fixture
def shown(monkeypatch):
    found = []
    monkeypatch.setattr(_explore, "display", lambda item, **_: found.append(item))
    return found


def line(a, b=1):
    plt.gcf().set_size_inches(2, 1)
    plt.plot([0, 1], [b, 1 / a])


def test_live_sliders_are_widgets_that_redraw(shown):
    ec.explore(line, a=[1, 2, 4], start={"a": 4})
    slider, view = shown[0].children
    assert isinstance(slider, ipywidgets.SelectionSlider) and slider.label == "4"
    before = view.value
    slider.index = 0
    assert "<img" in view.value and view.value != before
    assert not plt.get_fignums()


def test_a_live_error_replaces_the_figure(shown):
    ec.explore(line, a=[0, 1, 2])
    slider, view = shown[0].children
    slider.index = 0
    assert "ZeroDivisionError" in view.value and "<img" not in view.value


def test_the_book_draws_every_position(shown, monkeypatch):
    monkeypatch.setenv("EPICOURSE_BOOK", "1")
    with pytest.raises(ZeroDivisionError, match="a = 0, b = 1"):
        ec.explore(line, a=[1, 2, 0], b=[1, 2])
    with pytest.raises(ValueError, match="at most 200"):
        ec.explore(line, a=range(1, 30), b=range(30))


def test_labels_stay_text(shown, monkeypatch):
    monkeypatch.setenv("EPICOURSE_BOOK", "1")
    text = '"><b>x'
    ec.explore(lambda a: line(1), a=[text, "y"], labels={"a": text}, alt=text)
    assert "<b>" not in shown[0]["text/html"]


def test_the_callers_figure_is_left_alone(shown):
    own = plt.figure()
    ec.explore(line, a=[1, 2])
    assert plt.get_fignums() == [own.number] and not own.axes


def test_a_notebook_that_starts_with_sliders_shows_its_later_figures(monkeypatch):
    monkeypatch.delenv("MPLBACKEND", raising=False)
    sources = [
        "import epicourse as ec, matplotlib.pyplot as plt",
        "ec.explore(lambda a: plt.plot([0, a]), a=[1, 2])",
        "plt.plot([1, 2]);",
    ]
    notebook = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(source) for source in sources])
    cells = NotebookClient(notebook).execute().cells
    pictures = [sum("image/png" in output.get("data", {}) for output in cell.outputs) for cell in cells]
    assert pictures == [0, 0, 1]


def test_close_values_get_distinct_labels(shown):
    ec.explore(line, a=[1.0001, 1.0002, 25000])
    assert [label for label, _ in shown[0].children[0].options] == ["1.0001", "1.0002", "25000"]


@pytest.mark.parametrize(
    ("draw", "arguments", "message"),
    [
        (line, {}, "needs a function and a slider"),
        (line, {"c": [1, 2]}, "do not match"),
        (line, {"a": 3}, "must list"),
        (line, {"a": range(10**12)}, "must list"),
        (line, {"a": [1, np.nan]}, "finite"),
        (line, {"a": [1, 2], "start": {"a": 3}}, "not among"),
        (lambda a: None, {"a": [1, 2]}, "one figure"),
    ],
)
def test_bad_input_is_refused(draw, arguments, message):
    with pytest.raises(ValueError, match=message):
        ec.explore(draw, **arguments)


def test_plot_tells_compartments_of_one_colour_apart():
    model = ec.Model([ec.Flow("I_1", "I_2", ec.symbols("I_1"))])
    first, second = ec.plot(ec.simulate(model, {}, {"I_1": 1}, [0, 1])).lines
    assert first.get_color() == second.get_color() == ec.colour("I")
    assert first.get_linestyle() != second.get_linestyle()
