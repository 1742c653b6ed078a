"""Generated code against SymPy's own evaluation, for every printer and every solver."""

import math
import random

import numpy as np
import pytest
import sympy as sp

import epicourse as ec
from epicourse.model._codegen import array_function, arrays_function, define, scalar_code

SYMBOLS = x, y, z = ec.symbols("c0 lambda math")
UNARY = [
    *(
        sp.frac,
        sp.floor,
        sp.ceiling,
        sp.sign,
        sp.Abs,
        sp.Heaviside,
        sp.exp,
        sp.log,
        sp.sqrt,
        sp.erf,
        sp.gamma,
    ),
    *(sp.sin, sp.cos, sp.tan, sp.cot, sp.sec, sp.csc, sp.atan, sp.acot, sp.tanh, sp.coth, sp.sech, sp.sinc),
    *(sp.factorial, sp.asinh, lambda a: -a, lambda a: 1 / a, lambda a: a**-2, lambda a: a**3, lambda a: 2**a),
]
BINARY = [
    sp.Mod,
    sp.Max,
    sp.Min,
    sp.atan2,
    sp.Pow,
    *[sp.Add, sp.Mul, lambda a, b: a / b, lambda a, b: a - b] * 3,
]


def grow(rng, depth):
    if depth == 0:
        return rng.choice(
            [*SYMBOLS * 3, sp.Rational(-2, 3), sp.Integer(2), sp.Float(rng.uniform(-2, 2)), sp.pi]
        )
    a, b, kind = grow(rng, depth - 1), grow(rng, rng.randrange(depth)), rng.random()
    if kind < 0.35:
        return rng.choice(UNARY)(a)
    if kind < 0.9:
        return rng.choice(BINARY)(*rng.sample([a, b], 2))
    join = rng.choice([sp.And, sp.Or, sp.Xor, lambda p, q: ~(p & q), lambda p, q: sp.ITE(p, q, z > 1)])
    return sp.Piecewise((a, join(x < grow(rng, 1), y >= 0.5)), (b, z < 1), (a * b, True))


def exact(expr, point):
    """SymPy's value, or None unless every part is real, moderate and clear of its jumps."""

    def value(part, shift):
        return part.xreplace({s: sp.Float(v + shift, 30) for s, v in zip(SYMBOLS, point, strict=True)}).n(30)

    try:
        parts = [
            value(part, 0) for part in sp.postorder_traversal(expr) if isinstance(part, sp.Expr) and part.args
        ]
        if all(part.is_Number and part.is_finite and abs(part) < 100 for part in parts):
            here, near = float(value(expr, 0)), float(value(expr, 1e-9))
            return here if abs(here - near) < 1e-5 else None
    except (TypeError, ValueError, ZeroDivisionError, OverflowError):
        return None


def scalar(expressions, point):
    statements, results = scalar_code(expressions, dict(zip(SYMBOLS, "abd", strict=True)))
    return define("\n ".join(["def f(a, b, d):", *statements, f"return {', '.join(results)},"]), "f")(*point)


@pytest.mark.parametrize("seed", range(4))
def test_random_expressions(seed):
    rng, compared = random.Random(seed), 0
    while compared < 60:
        point = [rng.uniform(-1, 3) for _ in SYMBOLS]
        try:
            expr = grow(rng, 3)
        except (TypeError, ValueError, ZeroDivisionError):  # SymPy refuses to compare complex numbers
            continue
        if (value := exact(expr, point)) is None:
            continue
        compared += 1
        both, expected = (
            [expr, x - 3 * expr],
            pytest.approx([value, point[0] - 3 * value], rel=1e-9, abs=1e-9),
        )
        assert scalar(both, point) == expected, expr
        with np.errstate(all="ignore"):
            mixed = [np.full(2, point[0]), np.float64(point[1]), np.full((3, 1), point[2])]
            assert [np.ravel(v)[0] for v in arrays_function([SYMBOLS], both)(mixed)] == expected, expr
            named = {s.name: v for s, v in zip(SYMBOLS, point, strict=True)}
            assert [float(array_function(e)(named)) for e in both] == expected, expr


def test_a_branch_that_is_not_taken_is_not_computed():
    guarded = sp.Piecewise((sp.log(x) + 1 / x, x > 0), (0, True))
    assert scalar([guarded, y * guarded, sp.Piecewise((sp.log(x), x > 1), (5, True))], [0.0, 1.0, 1.0]) == (
        0,
        0,
        5,
    )


def test_a_very_long_sum_and_a_series():
    k = sp.Symbol("k")
    long, series = sp.Add(*(x / (y + i) for i in range(3000))), sp.Sum(x**k, (k, 0, 3))
    assert scalar([long, series], [2.0, 1.0, 0.0]) == pytest.approx([2 * float(sp.harmonic(3000)), 15])


I = ec.symbols("I")


@pytest.mark.parametrize("rate", [sp.frac(ec.t), sp.Mod(ec.t, 1 / y), 1 - sp.Mod(-ec.t, 1 / y)])
@pytest.mark.parametrize("kind", ["ordinary", "delay", "fractional", "fixed step", "stochastic"])
def test_every_solver_reads_frac_and_mod_alike(rate, kind):
    rate += (y - 1) * (ec.lag(I, 0.3) if kind == "delay" else 1)
    model, arguments = ec.Model([ec.Flow(I, None, rate * I)]), ({y: 1}, {I: 100}, [0, 1])
    if kind == "stochastic":
        left, error = ec.gillespie(model, *arguments, seed=1)["I"][:, -1].mean(), 0.6
    else:
        options = {"fractional": {"order": 1}, "fixed step": {"order": 1, "step": 1e-3}}.get(kind, {})
        left, error = ec.simulate(model, *arguments, **options)["I"][-1], 0.05 if options else 1e-3
    assert left == pytest.approx(100 * math.exp(-0.5), abs=error)
