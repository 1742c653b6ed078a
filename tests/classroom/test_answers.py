"""Values that leave a student's process arrive as they were, and nothing else arrives."""

import collections
import contextlib
import datetime
import json
from decimal import Decimal
from fractions import Fraction

import mpmath
import numpy as np
import pandas as pd
import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra import numpy as arrays
from scipy.optimize import OptimizeResult

import epicourse as ec
from epicourse.classroom._answers._values import decode, encode

x, y, s = sp.Symbol("x", positive=True), sp.Symbol("y"), sp.Symbol("s")
f = sp.Function("f", real=True)
QUICK = settings(max_examples=60, derandomize=True, deadline=None, database=None)


def refuse(value):
    raise ValueError(f"{value!r} is not data")


def carried(value):
    return decode(json.loads(json.dumps(encode(value, refuse))), refuse)


KEYS = st.integers() | st.text() | st.booleans() | st.none() | st.fractions() | st.dates() | st.binary()
PLAIN = st.recursive(
    KEYS | st.floats() | st.complex_numbers() | st.decimals() | st.timedeltas() | st.datetimes(),
    lambda inner: st.lists(inner) | st.tuples(inner, inner) | st.dictionaries(KEYS, inner),
    max_leaves=8,
)


@QUICK
@given(PLAIN)
def test_plain_values(value):
    assert repr(carried(value)) == repr(value)


@QUICK
@given(arrays.arrays(arrays.scalar_dtypes(), arrays.array_shapes(min_dims=0, min_side=0, max_side=3)))
def test_arrays(value):
    copy = carried(value.T)
    assert (copy.dtype, copy.shape, copy.tobytes()) == (value.dtype, value.T.shape, value.T.tobytes())


@pytest.mark.parametrize(
    "value",
    [
        *(10**5000, {1, 2}, range(1, 9, 2), collections.Counter("aab"), collections.deque([1])),
        *(Fraction(1, 3), Decimal("0.1"), datetime.time(9), np.float32(2), np.bool(True), np.str_("a")),
        *(mpmath.mpf(1) / 3, mpmath.mpc(1, 2), OptimizeResult(x=1), pd.Timestamp("2021-03-01")),
        *(sp.factor(2 * x + 2 * y), sp.Float("0.1", 40) * x, sp.Float(0), sp.pi * sp.I - sp.oo * y, sp.E**x),
        *(sp.Piecewise((x, (y > 0) & (x < 2)), (0, True)), sp.Max(x, y, 1), sp.Heaviside(y), sp.Eq(x, y)),
        *(sp.Integral(f(x), (x, 0, y)), f(x).diff(x, 2).subs(x, 2 * y), sp.Sum(x**y, (y, 0, sp.oo))),
        *(sp.exp(y).series(y, 0, 3), sp.Limit(x / y, y, 0), sp.LambertW(x, -1), sp.hyper([1], [2], x)),
        *(sp.Poly(x**2 + y, x), sp.CRootOf(y**5 + y + 3, 0), sp.Lambda(y, y**2), sp.Dummy("u") + x),
        *(sp.Interval.open(0, 1) | sp.FiniteSet(3), sp.S.Reals, sp.IndexedBase("a")[y], sp.Tuple(x, 1)),
        *(
            sp.Matrix([[x, 1]]),
            sp.ImmutableMatrix([x]),
            sp.Array([[x], [y]]),
            sp.MatrixSymbol("A", 2, 2) ** 2,
        ),
        *(sp.Symbol(name) for name in ("R_{max}", r"\beta", "S^*", "I'", "S(0)", "lambda", "γ", "max")),  # noqa: RUF001
        *(ec.lag(y, x), ec.memory(y, s, (s, 0, x)), ec.Flow(None, y, x), np.timedelta64(1, "D")),
    ],
    ids=lambda value: type(value).__name__,
)
def test_values_of_the_libraries(value):
    copy = carried(value)
    assert type(copy) is type(value) and copy == value


def test_tables():
    days = pd.date_range("2021-03-01", periods=3, name="day")
    columns = {"a": [1, 2, 3], "b": list("xyz"), 7: pd.Categorical("uvu"[i] for i in range(3)), "d": days}
    columns["e"] = pd.array([1, None, 3], dtype="Int64")
    levels = pd.MultiIndex.from_product([[0], list("abc")], names=["run", None])
    for index in None, days, days.to_period(), days.tz_localize("UTC"), levels, pd.interval_range(0, 3):
        frame = pd.DataFrame(columns, index=index)
        pd.testing.assert_frame_equal(carried(frame), frame)
        pd.testing.assert_series_equal(carried(frame["a"]), frame["a"])


def test_a_model_keeps_its_flows_order_and_meanings():
    model = ec.catalogue.sir(births=True)
    copy = carried(model)
    assert (copy.flows, copy.states, copy.meanings) == (model.flows, model.states, model.meanings)


def test_shared_parts_are_sent_once():
    formula = x
    for _ in range(30):
        formula = sp.Tuple(formula, formula)
    assert len(json.dumps(encode(formula, refuse))) < 3000


@pytest.mark.parametrize(
    "forged",
    [
        ["formula", [["node", "os", "getcwd", []]]],
        ["formula", [["node", "sympy.core.sympify", "sympify", []]]],
        ["formula", [["node", "sympy.codegen.ast", "NoneToken", []]]],
        ["formula", [["constant", "register"]]],
        ["formula", [["symbol", "x.func", {}, None]]],
        ["formula", [["unknown", "\uff45xec", {}, []]]],
        ["record", "subprocess", "Popen", ["dict"]],
        ["record", "epicourse.model._flow", "dataclass", ["dict"]],
        ["array", "", "|O8", ["tuple", 1], ["bytes", "AAAAAAAAAAA="]],
        ["matrix", 1, 1, ["list", "x"], False],
        ["pickle", "gAROLg=="],
    ],
)
def test_forged_values_are_refused(forged):
    with pytest.raises(ValueError):
        decode(forged, refuse)


@QUICK
@given(st.data())
def test_damaged_values_give_data_or_an_error(data):
    parts = encode([np.eye(2), {"a": sp.exp(x) / 3}, Fraction(1, 2)], refuse)
    place = parts
    while isinstance(place[index := data.draw(st.integers(0, len(place) - 1))], list) and place[index]:
        place = place[index]
    place[index] = data.draw(st.none() | st.integers(-9, 9) | st.sampled_from(["list", "O", "os", "Symbol"]))
    value = None
    with contextlib.suppress(ValueError, TypeError, LookupError, ArithmeticError):
        value = decode(parts, refuse)
    encode(value, refuse)  # whatever was made is data


def test_an_array_past_the_limit_is_refused_before_it_is_copied():
    with pytest.raises(OverflowError, match="limit"):
        encode(np.broadcast_to(0.0, 10**12), refuse)


@pytest.mark.parametrize("step", [pd.DateOffset(days=7), pd.offsets.CustomBusinessDay(weekmask="Mon Wed")])
def test_dates_whose_step_has_no_name(step):
    series = pd.Series([1, 2, 3], pd.date_range("2021-03-01", periods=3, freq=step))
    pd.testing.assert_series_equal(carried(series), series, check_freq=False)


@pytest.mark.parametrize("kind", [object, "string", "str"])
def test_text_in_a_table_keeps_its_type_and_its_gaps(kind):
    series = pd.Series(["a", None], pd.Index(["b", "b"], dtype=kind), dtype=kind)
    pd.testing.assert_series_equal(carried(series), series)
    pd.testing.assert_frame_equal(carried(series.to_frame()), series.to_frame())
