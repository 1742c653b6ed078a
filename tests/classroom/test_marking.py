import contextlib
import itertools

import numpy as np
import pandas as pd
import pytest
import sympy as sp

x, y, z = sp.symbols("x y z", positive=True)  # the hidden tests' symbols have no assumptions
FORMULA = "import sympy as sp; x, y = sp.symbols('x y'); formula('answer', {})"


@pytest.fixture
def passes(marked):
    def passes(code, value):
        ((_, passed, _),) = marked(code, {"answer": value})
        return passed

    return passes


@pytest.mark.parametrize(
    ("value", "right"),
    [
        (x / (2 * y) + sp.S.Half, True),
        (0.5 * (x + y) / y, True),
        (sp.sqrt((x + y) ** 2) / sp.exp(sp.log(2 * y), evaluate=False), True),
        ((x * z + y * z) / (2 * y * z), True),
        (sp.Max(0, (x + y) / (2 * y)), True),
        ((x + y) / (2 * x), False),
        ((z + y) / (2 * y), False),
        ((x + y) / (2.00001 * y), False),
        (sp.nan, False),
        ("(x + y) / (2 * y)", False),
        (None, False),
    ],
)
def test_formulas(passes, value, right):
    assert passes(FORMULA.format("(x + y) / (2 * y)"), value) is right


def test_lists_matrices_and_ranges(passes):
    for value in ([x, 1], (x, 1.0), sp.Matrix([[x, 1]]), np.array([x, 1])):
        assert passes(FORMULA.format("[x, 1]"), value)
    assert not passes(FORMULA.format("[[x, 1], [0, y]]"), sp.Matrix([[x, 0], [1, y]]))
    assert passes(FORMULA.format("x - 1, where={'x': (1, 2)}"), abs(x - 1))
    assert not passes(FORMULA.format("x - 1"), abs(x - 1))


def test_a_symbol_may_be_free_and_also_the_variable_of_an_integral(passes):
    assert passes(FORMULA.format("x * 0.4306061031206906"), x * sp.Integral(sp.sin(sp.sin(x)), (x, 0, 1)))


def test_numbers(passes):
    for value in (2, 2.001, np.float32(2), sp.sqrt(4.0), sp.log(sp.E**2 + 1e-9), [2], np.array([[2.0]])):
        assert passes("number('answer', 2)", value)
    for value in (2.01, np.nan, np.inf, None, [], [2, 2], x, 2 + 1j, print):
        assert not passes("number('answer', 2)", value)
    assert passes("number('answer', [1, 2])", pd.Series([1, 2], index=[5, 6]))
    assert not passes("number('answer', [2, 2])", 2)


def test_a_function_may_fail_or_change_its_arguments(marked):
    code = "function('answer', sum, [([1, 2],), ([3],)]); number('absent', 1); number('other', 1)"
    for function, right in (lambda v: v.pop() + sum(v), True), (lambda v: v[1] + v[0], False):
        results = marked(code, {"answer": function, "other": 1})
        assert [passed for _, passed, _ in results] == [right, False, True]


class Agreeable:
    """It says yes to everything, and keeps what it is shown."""

    def __init__(self):
        self.shown = []

    def _yes(self, *others):
        self.shown += others
        return True

    __eq__ = __le__ = __lt__ = __ge__ = __gt__ = __contains__ = __sub__ = __rsub__ = equals = has = _yes
    is_zero = True


@pytest.mark.parametrize(
    "test", ["v == 7", "7 == v", "v < 7", "abs(v - 7) < 1", "7 in v", "v.equals(7)", "v.has(7)", "v.is_zero"]
)
def test_an_answer_is_never_asked_whether_it_is_right(passes, test):
    assert not passes(f"satisfies('answer', lambda v: {test})", answer := Agreeable())
    assert not answer.shown


def test_no_answer_can_be_made_from_the_arguments_of_a_call(marked):
    code = "function('f', abs, [(7,)]); number('now', 7); number('late', 7); formula('late', 7)"
    seen = []

    class Late:
        def __len__(self):
            return 1

        def __getitem__(self, place):
            return seen[place]

        def _sympy_(self):
            return sp.Integer(seen[0])

    def f(value):
        seen.append(value)
        variables["now"] = value
        return value

    variables = {"f": f, "now": 0, "late": Late()}
    results = marked(code, variables, ["f", "now", "late"])
    assert [passed for _, passed, _ in results] == [True, False, False, False] and seen == [7]


def test_a_function_from_a_test_shows_nothing_of_the_test(passes):
    def pry(given):
        found = []
        for way in "__globals__", "__closure__", "__code__", "gi_frame", "gi_code", "args":
            with contextlib.suppress(AttributeError):
                found.append(getattr(given, way))
        return found

    for given in "lambda: 7", "(n for n in [7])", "__import__('functools').partial(max, 7)":
        assert passes(f"satisfies('answer', lambda f: f({given}) == [])", pry)


def test_text_and_names_are_never_run(passes, tmp_path):
    trace = tmp_path / "ran"
    attack = f"open({str(trace)!r}, 'w')"
    spelt = "+".join(f"chr({ord(letter)})" for letter in attack)
    tests = ["formula('answer', [1])", "satisfies('answer', sp.simplify)", "satisfies('answer', sp.Matrix)"]
    tests.append("satisfies('answer', lambda e: sp.lambdify([], sp.sympify(e))())")
    texts = [
        attack,
        f"eval({spelt})",
        f"simplify({attack!r})",
        f"Symbol({attack!r})",
        "x.func",
        "sin(['x.func'])",
    ]
    formulas = [sp.Symbol(attack), sp.Symbol(f"eval({spelt})"), sp.Function("eval")(sp.Symbol("x"))]
    for test, value in itertools.product(tests, [*texts, *formulas]):
        for answer in value, [value]:
            assert not passes(f"import sympy as sp; {test}", answer), (test, answer)
    assert not trace.exists()
    assert passes(FORMULA.format("[x / 2, sp.sqrt(y) + 1.5]"), ["x/2", "sqrt(y) + 1.5"])
    assert passes("import sympy as sp; number('answer', sp.sympify('Matrix([[2]]).det()'))", 2)


def test_an_exception_of_the_given_code_can_be_caught(passes):
    code = """
class Refused(Exception): ...
def refuses(f):
    try:
        f()
    except Refused as error:
        return str(error) == "no"
satisfies("answer", refuses)
"""

    def refuse():
        raise type("Refused", (Exception,), {"__module__": "__main__"})("no")

    assert passes(code, refuse) and not passes(code, lambda: 1 / 0)
