"""The call itself: what it refuses, what it stores for the book, and its widgets in a kernel."""

import base64
import io
import subprocess
import sys
from unittest.mock import patch

import numpy as np
import pandas as pd
import pytest
from PIL import Image

import epicourse as ec
from epicourse.live import _live, _scene, _site

S, I, x, a, beta, R0 = ec.symbols("S I x a beta R0")
TOWN = {"beta": 0.5, "gamma": 0.25, "N": 1000}
CALL = {"model": ec.catalogue.sir(), "parameters": TOWN, "initial": {S: 990, I: 10}, "times": [0, 100]}


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"sliders": {"bta": (0, 1)}}, "Did you mean 'beta'"),
        ({"sliders": {"beta": (1, 2)}}, "must hold the starting value 0.5"),
        ({"sliders": {"beta": (1, 0)}}, "needs low < high"),
        ({"sliders": {"beta": (0, 1, "log")}}, "low > 0"),
        ({"sliders": {"beta": (0, np.nan)}}, "must be finite"),
        ({"sliders": {"beta": np.linspace(0, 1)}}, r"must be \(low, high\)"),
        ({"sliders": {"order": (0.5, 1)}}, "no parameter or state 'order'"),
        ({"sliders": {"order": (0, 1)}, "order": 0.9}, r"must lie between 0.05 and 1"),
        ({"sliders": {"beta": (0, 1)}, "parameters": TOWN | {"beta": R0 / 4, "R0": 2}}, "Slide a parameter"),
        ({"sliders": {"beta": (0, 1)}, "parameters": TOWN | {"beta": ec.t}}, "changes with time"),
        ({"sliders": {"a": (0, 1)}, "parameters": TOWN | {"a": 0.5}}, "nothing depends on 'a'"),
        ({"parameters": {"bta": 0.5, "gamma": 1, "N": 1}}, "Did you mean 'beta'"),
        ({"parameters": {"gamma": 1, "N": 1}}, "missing for 'beta'"),
        ({"parameters": TOWN | {"beta": a, "a": 2 * beta}}, "in terms of itself"),
        ({"parameters": TOWN | {"beta": [1, 2]}}, "use scenarios"),
        ({"initial": {S: -1}}, "negative"),
        ({"times": [3, 1]}, "strictly increasing"),
        ({"times": range(10**9)}, "at most 10,000"),
        ({"show": ["J"]}, "show: there is no symbol 'J'"),
        ({"show": []}, "nothing to draw"),
        ({"show": {"old": ec.lag(I, 1)}}, "cannot look into the past"),
        ({"phase": ["S"]}, "two states"),
        ({"marks": {"level": {"J": 1}}}, "no state 'J'"),
        ({"scenarios": [{"J": 1}]}, "scenarios: there is no"),
        ({"data": [1, 2]}, "pandas Series"),
        ({"runs": 10**6}, "from 1 to 200"),
        ({"runs": 5, "order": 0.5}, "runs or order"),
        ({"parameters": TOWN | {"beta": lambda t: t}}, "Python function"),
        ({"history": {I: 0}}, "no lag or memory"),
        ({"ylim": (0, 1), "log": True}, "low > 0"),
        ({"phase": {"S": (0, 1), "I": None}, "log": "both"}, "low > 0"),
        ({"log": "x"}, 'True, False or "both"'),
        ({"times": [-9, 0], "log": "both"}, "positive times"),
    ],
)
def test_bad_input_is_refused_by_name(changes, message):
    with pytest.raises(ValueError, match=message):
        ec.live(**CALL | changes)


def test_the_book_stores_a_light_page_and_a_still_for_print(stored):
    outputs, _ = stored(**CALL, sliders={beta: (0.1, 1)}, phase=(S, I), log=True, alt="An outbreak.")
    assert outputs["text/plain"] == "An outbreak."
    assert len(outputs["text/html"]) < 40_000
    assert Image.open(io.BytesIO(base64.b64decode(outputs["image/png"]))).convert("L").getextrema()[0] < 50


def test_a_scenario_changes_what_depends_on_it(stored):
    parameters = TOWN | {"beta": R0 / 4, "R0": 2}
    _, figure = stored(
        **CALL | {"parameters": parameters}, sliders={R0: (1, 9)}, scenarios=[{}, {R0: R0 / 2}]
    )
    wanted = ec.simulate(CALL["model"], TOWN | {"beta": [1.5, 0.75]}, CALL["initial"], figure.times)[I]
    np.testing.assert_allclose(
        [path.curves[1] for path in _scene.compute(figure, [6]).paths], wanted, atol=0.01
    )


def test_dated_data_count_in_days_and_gaps_are_left_out(stored):
    cases = pd.Series([1, np.nan, 4], pd.date_range("2021-03-01", periods=3, freq="7D"), name="cases")
    (points,) = stored(**CALL, data=cases)[1].data
    assert (points.pen.label, points.t, points.y) == ("cases", [0, 14], [1, 4])


def test_widgets_redraw_and_report_a_failed_run():
    with patch.object(_live, "display") as display:
        ec.live(
            ec.Model.from_equations({x: a * x**2}), {a: 0.1}, {x: 1}, [0, 2], sliders={a: (0.01, 1, "log")}
        )
    slider, view, buttons = display.call_args.args[0].children
    seen = {view.value}
    buttons.children[1].value = True
    slider.value = 0.3
    seen.add(view.value)
    buttons.children[0].value = True
    assert len(seen | {view.value}) == 3
    slider.value = 1
    assert 'role="alert">SolverError' in view.value


def test_the_function_is_not_hidden_by_its_folder():
    code = "import epicourse.live._site, epicourse as ec; assert callable(ec.live)"
    subprocess.run([sys.executable, "-c", code], check=True)


@pytest.mark.parametrize("text", ['import * as dom from "./dom.js";', "export const a = 1;"])
def test_a_module_that_cannot_be_joined_is_refused(text, tmp_path, monkeypatch):
    (tmp_path / "first.js").write_text("export const a = 1;", encoding="utf-8")
    (tmp_path / "second.js").write_text(text, encoding="utf-8")
    monkeypatch.setattr(_site, "SOURCES", tmp_path)
    with pytest.raises(ValueError, match="must import by name"):
        _site.script()
