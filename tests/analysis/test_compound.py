from itertools import combinations, product

import numpy as np
import pytest
import sympy as sp
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.linalg import expm

import epicourse as ec

seeds = st.integers(0, 10**6)
orders = st.integers(1, 5).flatmap(lambda n: st.tuples(st.just(n), st.integers(1, n)))
a, b, c, x, y = ec.symbols("a b c x y")


def matrix(seed, m, n):
    real, imaginary = np.random.default_rng(seed).normal(size=(2, m, n))
    return real + 1j * imaginary if seed % 2 else real


@given(seeds, st.integers(1, 3), st.tuples(*[st.integers(0, 2)] * 3))
def test_cauchy_binet(seed, k, extra):
    m, n, r = (k + e for e in extra)
    A, B = matrix(seed, m, n), matrix(seed + 1, n, r)
    C = ec.multiplicative_compound
    assert_allclose(C(A @ B, k), C(A, k) @ C(B, k), atol=1e-10)


@given(seeds, orders)
def test_additivity_spectra_and_exponential(seed, order):
    n, k = order
    A, B = matrix(seed, n, n), matrix(seed + 1, n, n)
    added = ec.additive_compound(A, k)
    assert_allclose(ec.additive_compound(A + B, k), added + ec.additive_compound(B, k), atol=1e-12)
    assert_allclose(expm(added), ec.multiplicative_compound(expm(A), k), rtol=1e-8, atol=1e-9)
    for compound, combine in ((added, np.sum), (ec.multiplicative_compound(A, k), np.prod)):
        wanted = [combine(s) for s in combinations(np.linalg.eigvals(A), k)]
        gaps = np.abs(np.linalg.eigvals(compound)[:, None] - wanted)
        assert max(gaps.min(axis=0).max(), gaps.min(axis=1).max()) < 1e-8


@pytest.mark.parametrize("k", [1, 2, 3, 4])
def test_entry_rule_is_the_derivative(k):
    A = sp.Matrix(4, 4, sp.symbols("a:16"))
    derivative = ec.multiplicative_compound(sp.eye(4) + x * A, k).applyfunc(lambda e: sp.poly(e, x).nth(1))
    assert (ec.additive_compound(A, k) - derivative).expand().is_zero_matrix


@given(seeds, st.sampled_from([1, 2, np.inf]))
def test_logarithmic_norm_is_its_limit(seed, norm):
    A = matrix(seed, 4, 4)
    limit = (np.linalg.norm(np.eye(4) + 1e-7 * A, norm) - 1) / 1e-7
    assert ec.logarithmic_norm(A, norm=norm) == pytest.approx(limit, abs=1e-5)


@pytest.mark.parametrize("norm", [1, 2, np.inf])
def test_symbolic_logarithmic_norm(norm):
    formula = ec.logarithmic_norm(sp.Matrix([[-a, b], [2, a * b + sp.I]]), norm=norm)
    wanted = ec.logarithmic_norm([[-3, -5], [2, -15 + 1j]], norm=norm)
    assert float(formula.subs({a: 3, b: -5})) == pytest.approx(wanted)


def test_logarithmic_norm_of_a_second_compound_with_powers():
    J = ec.additive_compound(ec.catalogue.seir_nonlinear().jacobian(), 2)
    values = {symbol: 0.3 + i / 7 for i, symbol in enumerate(sorted(J.free_symbols, key=str))}
    wanted = ec.logarithmic_norm(np.array(J.subs(values), dtype=float), norm=1)
    assert float(ec.logarithmic_norm(J, norm=1).subs(values)) == pytest.approx(wanted)


@given(seeds, st.integers(1, 6), st.sampled_from([-1e-3, 1e-3, -1, 1]))
def test_routh_hurwitz_agrees_with_eigenvalues(seed, n, rightmost):
    A = matrix(2 * seed, n, n)
    A += (rightmost - np.linalg.eigvals(A).real.max()) * np.eye(n)
    assert (ec.routh_hurwitz(A) > 0).all() == (rightmost < 0)
    assert_allclose(ec.routh_hurwitz(-2 * np.poly(A)), ec.routh_hurwitz(A), rtol=1e-6)


def test_routh_hurwitz_is_exact():
    assert ec.routh_hurwitz([1, a, b, c]) == [a, a * b - c, c * (a * b - c)]
    assert ec.routh_hurwitz([1, 0.1, 3, 0.3]).tolist() == [0.1, 0, 0]
    J = ec.catalogue.seir_nonlinear().jacobian()
    assert sp.expand(ec.routh_hurwitz(J)[1] + ec.additive_compound(J, 2).det(method="berkowitz")) == 0


@given(st.lists(st.sampled_from([-1, 0, 0, 0, 1]), min_size=16, max_size=16))
def test_competitive_signs_against_all_choices(entries):
    J = np.reshape(entries, (4, 4))

    def serves(H):
        return (H @ J @ H)[~np.eye(4, dtype=bool)].max() <= 0

    H = ec.competitive_signs(J)
    assert (H is not None) == any(serves(np.diag(h)) for h in product([1, -1], repeat=4))
    assert H is None or serves(H)


def test_competitive_signs_of_models():
    assert ec.competitive_signs(ec.catalogue.seir_nonlinear()) == sp.diag(1, -1, 1)
    assert ec.competitive_signs(ec.catalogue.sir()) is None
    model = ec.Model.from_equations({x: (a - 1) * y, y: x / (1 + x)})
    assert ec.competitive_signs(model) is None
    assert ec.competitive_signs(model, {"a": 2}) == sp.diag(1, -1)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: ec.additive_compound(np.eye(60), 30), "too large"),
        (lambda: ec.multiplicative_compound(sp.eye(20), 10), "too large"),
        (lambda: ec.additive_compound(np.ones((2, 3)), 1), "square"),
        (lambda: ec.additive_compound(np.eye(2), 3), "k must"),
        (lambda: ec.multiplicative_compound(np.eye(2), 1.5), "k must"),
        (lambda: ec.multiplicative_compound([[1, 2], [3]], 1), "A must be a matrix"),
        (lambda: ec.multiplicative_compound([[a, "b"]], 1), "A must be a matrix"),
        (lambda: ec.logarithmic_norm([[np.nan]]), "finite"),
        (lambda: ec.logarithmic_norm(np.eye(2), norm=3), "norm must"),
        (lambda: ec.routh_hurwitz([0, 1, 2]), "must not be 0"),
        (lambda: ec.routh_hurwitz([1, 1j]), "real"),
        (lambda: ec.routh_hurwitz([1]), "degree"),
        (lambda: ec.routh_hurwitz(x**2 + 1), "list"),
        (lambda: ec.competitive_signs([[0, sp.exp(x) - x], [1, 0]]), "cannot be settled"),
        (lambda: ec.competitive_signs(ec.Model.from_equations({x: ec.lag(x, 1)})), "delays"),
    ],
)
def test_refusals(call, words):
    with pytest.raises(ValueError, match=words):
        call()
