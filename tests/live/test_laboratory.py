"""The laboratory in Chromium: its numbers against the package's, its notebook, and its controls."""

import base64
import json
import math
import re
from pathlib import Path

import matplotlib.pyplot as plt
import nbformat
import numpy as np
import pytest
from axe_playwright_python.sync_playwright import Axe
from hypothesis import given
from hypothesis import strategies as st
from playwright.sync_api import expect

import epicourse as ec
from epicourse.live import _laboratory, _site, _starters
from epicourse.publishing._offline import SCRIPT

pytestmark = pytest.mark.browser

STARTERS = {starter.name: starter for starter in _starters.starters()}
MODELS = {name: model for name, _, model, _ in _starters.models()}
SIR = "S => I: beta*S*I/N\nI -> R: gamma*I"
VALUES = "beta = 0.5\ngamma = 0.25\nN = 1000\nS(0) = N - 1\nI(0) = 1\nend = 60"
DOUBLING = "".join(f"a{i} = a{i + 1}*a{i + 1}\n" for i in range(60))
SOLVE = """async ([flows, values, data]) => {
  const { bench } = epicourse;
  bench.open({ flows, values, data });
  if (!bench.model) return { message: bench.flows.mistake.textContent + bench.values.mistake.textContent };
  const { live } = bench.results;
  const [r0] = await Promise.all([bench.r0, live.running]);
  await bench.results.write(bench.model);
  return {
    message: live.message.textContent + (document.querySelector("mjx-merror")?.dataset.mjxError ?? ""),
    curves: live.scene?.paths[0].curves.map((row) => row.join()),
    r0: r0?.value,
    said: bench.results.threshold.textContent,
    notebook: epicourse.notebook(bench.model, data, r0, ""),
  };
}"""


@pytest.fixture(scope="module")
def opened(browser, tmp_path_factory):
    """The laboratory alone, with the book's MathJax, from file://. No script may raise an error in it."""
    from importlib.metadata import files

    folder = tmp_path_factory.mktemp("laboratory")
    mathjax = next(Path(file.locate()) for file in files("sphinx-mathjax-offline") if file.name == SCRIPT)
    tags = ['<script>MathJax = {tex: {packages: {"[-]": ["noundefined"]}}}</script>']
    tags.append(f'<script defer src="{mathjax.as_uri()}"></script>')
    for name, text in _site.assets().items():
        (folder / name).write_text(text, encoding="utf-8")
        script, style = f'<script defer src="{name}"></script>', f"<link rel=stylesheet href={name}>"
        tags.append(script if ".js" in name else style)
    head = f'<!doctype html><html lang="en"><meta charset="utf-8"><title>Laboratory</title>{"".join(tags)}'
    (folder / "page.html").write_text(f"{head}<body>{''.join(_laboratory.frame())}", encoding="utf-8")
    page, errors = browser.new_page(), []
    page.on("pageerror", errors.append)
    page.goto((folder / "page.html").as_uri(), timeout=120_000)
    expect.set_options(timeout=30_000)
    yield page
    assert not errors


def solve(page, flows=SIR, values=VALUES, data=()):
    return page.evaluate(SOLVE, [flows, values, list(data)])


@pytest.fixture
def lab(opened):
    solve(opened)
    return opened


def run_notebook(text):
    """The notebook's variables, and the value of its last line."""
    notebook, names = nbformat.reads(text, 4), {}
    nbformat.validate(notebook)
    *cells, last = [cell.source for cell in notebook.cells if cell.cell_type == "code"]
    with plt.rc_context():
        for source in cells:
            exec(source, names)
        return names, (eval if last.startswith("ec.r0") else exec)(last, names)


def assert_reproduced(found):
    assert found["message"] == ""
    names, r0 = run_notebook(found["notebook"])
    for ours, theirs in zip(found["curves"], names["curves"].values(), strict=True):
        assert np.abs(np.array(ours.split(","), float) - theirs).max() <= 1e-3 * np.abs(theirs).max()
    assert found["r0"] == (r0 and pytest.approx(r0, rel=1e-6))
    return names


@pytest.mark.parametrize("name", MODELS)
def test_a_catalogue_model_is_itself_and_its_notebook_gives_the_same_curves_and_r0(opened, name):
    found = solve(opened, STARTERS[name].flows, STARTERS[name].values)
    flows = assert_reproduced(found)["model"].flows
    for ours, theirs in zip(flows, MODELS[name].flows, strict=True):
        assert (ours.source, ours.target, ours.infection) == (theirs.source, theirs.target, theirs.infection)
        assert (ours.rate - theirs.rate).expand() == 0
    assert "never leave" in found["said"] if name in ("si", "siri") else found["r0"] > 1


def test_every_catalogue_model_is_offered():
    assert set(ec.catalogue.__all__) == set(_starters.OWN) <= set(STARTERS)


@pytest.mark.parametrize(
    ("flows", "values", "r0"),
    [
        (SIR, f"{VALUES}\norder = 0.7", 2),
        (SIR, f"{VALUES}\nR(0) = 0\norder(S) = 0.9\norder(I) = 0.9", 2),
        (SIR.replace("I/N", "I(t - 2 - 1/2)/N"), f"{VALUES}\nI(past) = exp(t)", 2),
        (SIR.replace("I/N", "memory(I, 3*s*exp(-s), 0, inf)/N"), VALUES, 6),
        (SIR.replace("beta*S*I/N", "S*(1 - exp(-beta*I/N))"), VALUES, 2),
        (SIR.replace("beta*S*I/N", "β·S×I**2/N"), VALUES, 0),  # noqa: RUF001
        (f"{SIR}\n-> W: 2*I\nW ->: W\nS => I: beta*S*W/N", VALUES, 6),
        (f"{SIR}\n-> S: 5\nS ->: S/100\nS -> V: S/100\nV ->: V/100", VALUES, 0.5),
        (f"{SIR}\n-> S: 5\nS -> D: S/100", VALUES, 1),
        (f"{SIR}\n-> S: S/100", VALUES, 2),
        (SIR.replace("beta*S*I/N", "new"), "new = R0*gamma*S*I/N\nN = S + I + R\nR0 = 3\ngamma = 1/7\n"
         "S(0) = 5e2\nI(0) = 010\nR(0) = 510\nshow = I, new, gamma", 1.5),
        (SIR.replace("beta", "if(20 < t <= 20.05, 40, beta)"), VALUES, "change with time"),
        (SIR.replace("beta", "beta*max(cos(2*pi*t/9), mod(t, 7)/7)"), VALUES, "change with time"),
        (SIR.replace("=>", "->"), VALUES, "no flow is marked"),
        (SIR.replace("*I/N", "*sqrt(I)/N"), VALUES, "no derivative"),
        (f"{SIR}\n-> I: 0.1", VALUES, "from outside"),
        (SIR.replace("gamma*I", "gamma*I(t - 1)"), VALUES, "after a delay"),
    ],
)  # fmt: skip
@pytest.mark.filterwarnings("ignore:.*equilibrium")
def test_a_model_of_ones_own(opened, flows, values, r0):
    found = solve(opened, flows, values)
    assert_reproduced(found)
    assert r0 in found["said"] if isinstance(r0, str) else found["r0"] == pytest.approx(r0, rel=1e-6)


def test_names_and_labels_stay_text(opened):
    flows = (
        "ec => I: lambda*ec*I/constructor\nI -> __import__: np*I*lambda_\n__import__ -> žák: exp*__import__"
    )
    values = "lambda = 1\nlambda_ = 2\nconstructor = 100\nnp = 0.1\nexp = 0.1\nec(0) = 99\nI(0) = 1"
    label = '<img src=x>"); 1/0 #$\\q$\n'
    found = solve(opened, flows, f"{values} # <b>", [{"name": label, "t": [1], "y": [2]}])
    names = assert_reproduced(found)
    assert [x.name for x in names["model"].states] == ["ec", "I", "__import__", "žák"]
    names["ax"].figure.canvas.draw()
    assert opened.locator(".laboratory img").count() == 0
    expect(opened.locator(".live-legend")).to_contain_text("<img src=x>")


FORMULAS = st.recursive(
    st.sampled_from(["2.", "3.", ".5", "1.5e0"]),
    lambda inner: (
        st.builds("{}{}{}".format, inner, st.sampled_from(["+", " - ", "*", "/", "**"]), inner)
        | st.builds(str.format, st.sampled_from(["({})", "-{}", "tanh({})", "abs({})", "max({}, 1.)"]), inner)
    ),
    max_leaves=7,
)


@given(st.lists(FORMULAS, min_size=10, max_size=10))
def test_formulas_mean_what_they_do_in_python(opened, formulas):
    read = """(texts) => texts.map((text) =>
      epicourse.closure(new epicourse.Parser(text, "flows", 0).formula(), [])(0, [], []))"""
    for text, value in zip(formulas, opened.evaluate(read, formulas), strict=True):
        try:
            expected = eval(text, {"tanh": math.tanh})
        except (ArithmeticError, TypeError):
            continue
        if isinstance(expected, float) and not math.isnan(value):
            assert value == pytest.approx(expected, rel=1e-9, abs=1e-12), text
        else:
            assert re.search(r"-.*\*\*", text), text  # only a power of something negative has no value


@given(st.lists(st.sampled_from([*"SIt()[],:=+-*/^<#\n 0.", "->", "=>", "if", "lag", "order", "show", "é$"])))
def test_any_text_is_a_model_or_a_mistake(opened, pieces):
    read = """([text, f, v]) => [[text, v], [f + text, v], [f, text]].every((x) => {
      try { return new epicourse.TypedModel(...x); }
      catch (error) { return error instanceof epicourse.Mistake; }
    })"""
    assert opened.evaluate(read, ["".join(pieces), SIR, VALUES])


@pytest.mark.parametrize(
    ("right", "wrong", "marked", "words"),
    [
        ("gamma*I", "gama*I", "gama", "Line 2, character 9: gama has no value. Did you mean gamma?"),
        ("S*I", "SI", "SI", "Did you mean S*I?"),
        ("gamma*I", "gamma I", "I", "For a product, write *"),
        ("gamma*I", "gamma*(I", "(", "never closed"),
        ("gamma*I", "gamma*I)", ")", "never opened"),
        ("gamma*I", "gamma**/I", "/", "missing before /"),
        ("gamma*I", "gamma(I + 1)", "gamma", "not a function"),
        ("gamma*I", "alert('x')", "'", "no meaning"),
        ("gamma*I", "I(t - I)", "I(t - I)", "cannot depend"),
        ("gamma*I", "(" * 99, "(", "40 deep"),
        ("R:", "R", "gamma", "colon"),
        ("0.25", "0,25", ",", "decimals with a point"),
        ("0.25", "2*gamma", "gamma", "defined by itself"),
        ("0.25", "1/0", "1/0", "finite number"),
        ("I(0)", "I", "I", "Give its start as I(0)"),
        ("I(0)", "J(0)", "J", "No flow enters or leaves J"),
        ("N - 1", "N - I", "N - I", "only numbers and parameters"),
        ("= 60", "= -1", "-1", "The end must"),
        ("= 60", "= 60" + "\n#" * 2500, "#", "at most 5000 characters"),
        ("0.25", f"a0\n{DOUBLING}a60 = 1", "a", "5000 parts"),
    ],
    ids=lambda text: text[:12],
)  # fmt: skip
def test_a_mistake_is_pointed_at(opened, right, wrong, marked, words):
    assert words in solve(opened, SIR.replace(right, wrong), VALUES.replace(right, wrong))["message"]
    assert marked in opened.locator("mark").text_content()


def test_from_nothing_by_keyboard_and_back(lab):
    lab.get_by_label("Start from").select_option("nothing")
    flows, values = lab.get_by_label("Flows", exact=True), lab.get_by_label("Values", exact=True)
    flows.fill("X ->: k*X")
    lab.get_by_role("button", name="Give k a value").press("Enter")
    lab.keyboard.insert_text("0.02\nX(0) = 1")
    expect(lab.get_by_label("k, typed")).to_have_value("0.02")
    lab.get_by_role("slider", name="k", exact=True).press("End")
    expect(values).to_have_value("end = 100\nk = 0.06\nX(0) = 1")
    end = "async () => (await epicourse.bench.results.live.running, epicourse.bench.results.live.scene)"
    assert lab.evaluate(f"({end})().then(({{paths}}) => paths[0].curves[0][500])") == pytest.approx(
        math.exp(-6), rel=1e-4
    )
    lab.go_back()
    expect(flows).to_have_value(SIR)


def upload(page, content):
    with page.expect_file_chooser() as chooser:
        page.get_by_role("button", name="Add data").press("Enter")
    chooser.value.set_files({"name": "cases.csv", "mimeType": "text/csv", "buffer": content})


def test_data_go_into_the_link_and_the_notebook(lab):
    upload(lab, "den;případy\r\n1.3.2021;1,5\r\n4.3.2021;7\r\n".encode("utf-16"))
    expect(lab.locator(".live-legend")).to_contain_text("případy, data")
    lab.get_by_role("button", name="Copy link").click()
    link = lab.get_by_label("Link to this model").input_value()
    solve(lab, "A -> B: A", "")
    lab.goto(link)
    lab.reload(timeout=120_000)
    expect(lab.get_by_label("Values", exact=True)).to_have_value(VALUES)
    with lab.expect_download() as download:
        lab.get_by_role("button", name="Download notebook").click()
    names, r0 = run_notebook(download.value.path().read_text(encoding="utf-8"))
    assert (names["ax"].lines[-1].get_xydata().tolist(), r0) == ([[0, 1.5], [3, 7]], 2)
    upload(lab, b"1,2\n" * 250_001)
    expect(lab.locator(".laboratory-notice")).to_contain_text("limit is 1 MB")
    expect(lab.locator(".live-legend")).to_contain_text("případy, data")


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("0,1\n2,3", [[0, 2], [1, 3]]),
        ('\ufeffday,"cases, new"\r\n0,"1,013"\r\n\r\n1,NA\r\n2,5,\r\n', [[0, 2], [1013, 5]]),
        ("# a note\nsep=;\nt;y\n0,5;1 200,5\n1;2", [[0.5, 1], [1200.5, 2]]),
        ("place\tdate\tn\nX\t2021-03-03\t4\nX\t2021-02-28T00:00:00Z\t1e1", [[3, 0], [4, 10]]),
        ("d,n\r12/31/20,1\r1/2/21,2", [[0, 2], [1, 2]]),
        ("d,n\n31/12/2020,1\n1/2/2021,2", [[0, 32], [1, 2]]),
        ("d,n\n1/2/2021,1\n1/3/2021,2", "day or the month first"),
        ("d,n\n2021-02-30,1", "is not a date"),
        ("t,n\n1,2\nlater,2", '"later" in t is not a time'),
        ("A title\nt,n\n,people\n1,2\nTotal,2", [[1], [2]]),
        ('d,n\n03-Feb-21,1\n"March 1, 2021",2', [[0, 26], [1, 2]]),
        ("t,n\n1,<5", '"<5" is not a number'),
        ("t,n\n1,2,5", "more cells"),
        ("t,n", "No row has"),
        ("", "needs times and values"),
        ("t;n\n0;980\n1;1.250", [[0, 1], [980, 1250]]),
        ("t;n\n0;0.980\n1;1.250", [[0, 1], [0.98, 1.25]]),
        pytest.param("1,2" + "\n" * 900_000, [[1], [2]], id="blank"),
        pytest.param("1,2\n" * 10_001, "at most 10000 rows", id="long"),
    ],
)
def test_tables(opened, text, expected):
    read = """(text) => {
      const bytes = new TextEncoder().encode(text);
      try { return epicourse.readTable(epicourse.decoded(bytes)).columns.flatMap(({t, y}) => [t, y]); }
      catch (error) { return error instanceof epicourse.Unreadable && error.message; }
    }"""
    found = opened.evaluate(read, text)
    assert expected in found if isinstance(expected, str) else found == expected


def fragment(**state):
    return base64.urlsafe_b64encode(json.dumps(state).encode()).decode().rstrip("=")


@pytest.mark.parametrize(
    ("end", "words"),
    [
        (fragment(flows=SIR, values="", data=[])[:-9], "damaged"),
        (fragment(flows=SIR, values="", data=[{"name": "x", "t": ["print(1)"], "y": [1]}]), "damaged"),
        pytest.param("A" * 32_000, "over 32000 characters", id="long"),
    ],
)
def test_a_bad_link_is_refused_and_the_text_is_kept(lab, end, words):
    lab.evaluate("(end) => location.hash = `model1-${end}`", end)
    expect(lab.locator(".laboratory-notice")).to_contain_text(words)
    expect(lab.get_by_label("Values", exact=True)).to_have_value(VALUES)


def test_a_mistake_on_a_phone_passes_axe(lab):
    lab.set_viewport_size({"width": 360, "height": 700})
    solve(lab, STARTERS["seqijr"].flows, STARTERS["seqijr"].values)
    for flows in (None, "S -> I: " + "x" * 200):
        if flows:
            solve(lab, flows)
        found = Axe().run(lab, options={"preload": False}).response["violations"]
        assert not [each["id"] for each in found if each["impact"] in ("serious", "critical")]
        assert lab.evaluate("document.documentElement.scrollWidth - innerWidth") <= 0
