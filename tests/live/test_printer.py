"""Printed JavaScript has SymPy's own value."""

import math

import pytest
import sympy as sp
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import epicourse as ec
from epicourse.live._javascript import _CALLS, _OF_ONE, HELPERS, javascript

# Names that mean something to JavaScript, or would end a script.
SYMBOLS = x, y, z = [sp.Symbol(name) for name in ("Math", "this", "</script>")]
NAMES = {symbol.name: f"x[{i}]" for i, symbol in enumerate(SYMBOLS)}
TWO = [sp.atan2, sp.Max, sp.Min, sp.Mod, sp.Pow]
ONE = [function for function in (*_CALLS, *_OF_ONE) if function not in (*TWO, sp.Not)]
CONDITIONS = [x < y, (x >= 0) & (y > z), (x <= z) | ~((y < 1) & (z > 0)), sp.Eq(x, y), sp.Ne(x, 2) ^ (y > 0)]
JOINS = [sp.Add, sp.Mul, sp.Max, sp.Min, sp.Mod, sp.atan2, lambda a, b: a - b, lambda a, b: a / b]


def in_browser(page, expr, point):
    code = f"(x) => (({{{', '.join(HELPERS)}}}) => {javascript(expr, NAMES)})(epicourse)"
    return page.evaluate(code, list(point))


def exact(expr, point):
    return expr.xreplace({symbol: sp.Float(value, 30) for symbol, value in zip(SYMBOLS, point, strict=True)})


def applied(function, *parts):
    """SymPy refuses some combinations, such as the larger of two complex numbers."""
    try:
        return function(*parts)
    except (ValueError, TypeError, ZeroDivisionError):
        return parts[0]


LEAVES = st.sampled_from([*SYMBOLS * 3, *map(sp.S, (2, -3, 0.1, -2.5e-3)), sp.Rational(-2, 3), sp.pi])
EXPRESSIONS = st.recursive(
    LEAVES,
    lambda parts: st.one_of(
        st.builds(applied, st.sampled_from(ONE), parts),
        st.builds(applied, st.sampled_from(JOINS), parts, parts),
        st.builds(sp.Pow, parts, st.sampled_from([-2, -1, 2, 3, sp.S.Half, -1.5, y])),
        st.builds(lambda a, b, c: sp.Piecewise((a, c), (b, True)), parts, parts, st.sampled_from(CONDITIONS)),
    ),
    max_leaves=6,
)
POINTS = st.permutations([-2.371, -0.613, 0.287, 0.829, 1.447, 3.163]).map(lambda values: values[:3])


@pytest.mark.browser
@settings(max_examples=200)
@given(expr=EXPRESSIONS, point=POINTS)
def test_random_expressions(page, expr, point):
    """Where every part is real and of a moderate size."""
    for part in sp.postorder_traversal(expr):
        if isinstance(part, sp.Expr):
            value = sp.N(applied(lambda _, part=part: exact(part, point), sp.nan))
            assume(value.is_real and abs(value) < 100)
    assert in_browser(page, expr, point) == pytest.approx(float(exact(expr, point)), rel=1e-9, abs=1e-11)


@pytest.mark.browser
@pytest.mark.parametrize("function", ONE, ids=str)
def test_each_function_also_at_its_corners(page, function):
    for value in (-7.25, -2.5, -1, -0.3, 0, 0.3, 1, 1.99, 2.01, 6, 20.5):
        wanted = sp.N(function(sp.Rational(str(value))))
        found = in_browser(page, function(x), [value])
        if wanted.is_real and not (function is sp.loggamma and value < 0):
            assert found == pytest.approx(float(wanted), rel=1e-11, abs=0 if wanted else 1e-13)
        else:
            assert not math.isfinite(found)


@pytest.mark.browser
def test_brackets_and_signs(page):
    for expr in (
        sp.frac(x) * y,
        sp.Mod(x, 1 / y),
        sp.Mod(-y, z),
        x / (y * z),
        (-2) ** sp.floor(y),
        x - -y / 3,
    ):
        point = (-1.25, 3.5, 2)
        assert in_browser(page, expr, point) == pytest.approx(float(exact(expr, point)))


def test_a_function_without_a_counterpart_is_refused():
    with pytest.raises(ValueError, match="besselj cannot be used in a live figure"):
        javascript(ec.t * sp.besselj(0, x), NAMES | {"t": "t"})
