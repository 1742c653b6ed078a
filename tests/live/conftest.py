"""A page in Chromium that live figures are put into, and the comparison of its numbers with Python's."""

import base64
import json
import pickle
from unittest.mock import patch

import numpy as np
import pytest

import epicourse as ec
from epicourse.live import _live, _page, _scene, _site
from epicourse.live._figure import make_figure
from tools.check_site import chromium

READ = """async ([index, values]) => {
  const live = [...epicourse.figures.values()].at(index);
  await live.set(values);
  const rows = (arrays) => arrays.map((row) => row.join());
  return {
    state: live.box.dataset.state,
    message: live.message.textContent,
    readouts: live.scene?.readouts,
    levels: live.scene?.marks.map(({ levels }) => levels),
    paths: live.scene?.paths.filter(({ random }) => !random).map((p) => rows([...p.states, ...p.curves])),
  };
}"""
DRAW = """async ([index, values, runs]) => {
  const { figure } = [...epicourse.figures.values()].at(index);
  const { problem } = figure.scenarios[0].bind(values);
  const times = epicourse.linspace(figure.times[0], figure.times.at(-1), 5);
  const paths = [];
  for (let run = 0; run < runs; run++) {
    const states = await epicourse.finish(epicourse.gillespie(problem, times, epicourse.uniform(7, run)));
    paths.push(states.map((row) => Array.from(row)));
  }
  return JSON.stringify(paths); // far quicker than Playwright's own transfer
}"""


@pytest.fixture(scope="module")
def browser():
    with chromium() as opened:
        yield opened


@pytest.fixture(scope="module")
def page(browser, tmp_path_factory):
    """Opened from file://. No script may raise an error in it."""
    folder, tags = tmp_path_factory.mktemp("live"), []
    for name, text in _site.assets().items():
        (folder / name).write_text(text, encoding="utf-8")
        tags.append(
            f'<script src="{name}"></script>' if ".js" in name else f"<link rel=stylesheet href={name}>"
        )
    head = f'<!doctype html><html lang="en"><meta charset="utf-8"><title>Live</title>{"".join(tags)}<body>'
    (folder / "page.html").write_text(head, encoding="utf-8")
    opened, errors = browser.new_page(), []
    opened.on("pageerror", errors.append)
    opened.goto((folder / "page.html").as_uri())
    yield opened
    assert not errors


@pytest.fixture
def stored(monkeypatch):
    """Calls ec.live as the book's build does, and returns its outputs and the figure that it recorded."""
    monkeypatch.setenv("EPICOURSE_BOOK", "1")

    def call(*arguments, **options):
        with patch.object(_live, "display") as display:
            ec.live(*arguments, **options)
        recorded = display.call_args.kwargs["metadata"]["epicourse"]["figure"]
        return display.call_args.args[0], pickle.loads(base64.b64decode(recorded))

    return call


@pytest.fixture
def mount(page):
    """Makes the page's one figure from the arguments of ec.live. It draws no still, to save time."""

    def call(*arguments, **options):
        figure = make_figure(*arguments, **_live.live.__kwdefaults__ | options)
        page.evaluate(
            f"""async () => {{
              const box = epicourse.element("div", {{class: "live"}});
              document.body.replaceChildren(box);
              await new epicourse.LiveFigure(box, ({_page.code(figure)})(epicourse)).running;
            }}"""
        )
        return figure

    return call


def _error(page, figure, values, index=-1):
    """The largest error of a page's figure at these slider values, as a share of each curve's peak."""
    found = page.evaluate(READ, [index, [float(value) for value in values]])
    assert found["state"] == "drawn", (values, found["message"])
    plain = _scene.compute(_without_runs(figure), values, rtol=1e-5 if figure.orders else 1e-8)
    errors = []
    for rows, path in zip(found["paths"], plain.paths, strict=True):
        ours = np.array([row.split(",") for row in rows], dtype=float)
        theirs = np.vstack([path.states, path.curves])
        assert np.array_equal(np.isfinite(ours), np.isfinite(theirs))
        ours, theirs = (np.nan_to_num(each, posinf=0, neginf=0) for each in (ours, theirs))
        errors.append((np.abs(ours - theirs).max(axis=1) / (np.abs(theirs).max(axis=1) + 1e-300)).max())
    np.testing.assert_allclose(found["levels"], plain.levels, rtol=1e-9)
    if not figure.runs:
        np.testing.assert_allclose(found["readouts"], plain.readouts, rtol=1e-3, atol=1e-9)
    return max(errors)


def _without_runs(figure):
    return type(figure)(**vars(figure) | {"runs": 0})


def _chance(page, figure, values, index=-1, runs=400):
    """Kolmogorov and Smirnov's p-value for each state at four times: the least, times their number."""
    from scipy.stats import ks_2samp

    ours = np.array(json.loads(page.evaluate(DRAW, [index, [float(value) for value in values], runs])))
    changes = {
        "runs": runs,
        "times": np.linspace(*figure.times[[0, -1]], 5),
        "scenarios": figure.scenarios[:1],
    }
    scene = _scene.compute(type(figure)(**vars(figure) | changes), values)
    theirs = np.array([path.states for path in scene.paths if path.random])
    assert np.array_equal(ours[:, :, 0], theirs[:, :, 0])
    chances = ks_2samp(ours[:, :, 1:], theirs[:, :, 1:], method="asymp").pvalue
    return chances.min() * chances.size


@pytest.fixture
def error():
    return _error


@pytest.fixture
def chance():
    return _chance
