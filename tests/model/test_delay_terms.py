"""Lags and memories in a model: what is refused, how they print, and equilibria and R0."""

import pickle

import numpy as np
import pytest
import sympy as sp

import epicourse as ec

S, E, I, R, x, s, u, r, tau, beta, gamma, mu = ec.symbols("S E I R x s u r tau beta gamma mu")
g = sp.Function("g")
INFECTION = ec.Flow(S, I, beta * S * I, infection=True)


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: ec.lag(x, -1), "not negative"),
        (lambda: ec.lag(x, np.inf), "infinite delays"),
        (lambda: ec.lag(x, np.nan), "finite"),
        (lambda: ec.lag(x, 1 + sp.sin(ec.t)), "Time-dependent"),
        (lambda: ec.lag(ec.lag(x, 1), 1), "Nested"),
        (lambda: ec.lag("x", 1), "text"),
        (lambda: ec.memory(ec.lag(x, 1), 1, (s, 0, 1)), "Nested"),
        (lambda: ec.memory(x, sp.exp(-s), (s, sp.oo, sp.oo)), "infinite delays"),
        (lambda: ec.memory(x, ec.t, (s, 0, 1)), "time-dependent"),
        (lambda: ec.memory(x, 1, (s, 2, 1)), "a <= b"),
        (lambda: ec.memory(x, 1, (s, -1, 1)), "not negative"),
        (lambda: ec.memory(x, 1, (0, 1)), "window must"),
        (lambda: ec.memory(x * s, 1, (s, 0, 1)), "variable of integration"),
        (lambda: ec.Model.from_equations({x: ec.lag(x, x)}), "State-dependent"),
        (lambda: ec.Model.from_equations({x: ec.memory(x, x, (s, 0, 1))}), "State-dependent"),
        (lambda: ec.Model.from_equations({x: ec.double_integral(x, 1, (s, 0, 1))}), "Lyapunov"),
        (lambda: ec.catalogue.delayed_sirs().subs({tau: -1}), "not negative"),
        (lambda: ec.catalogue.delayed_sirs().subs({tau: I}), "State-dependent"),
        (lambda: ec.catalogue.delayed_sir().subs({r: 0}), "divides by zero"),
        (lambda: ec.catalogue.delayed_sir().jacobian(), "characteristic_roots"),
        (lambda: ec.final_size(ec.catalogue.delayed_sir(), {}, {S: 1}), "delays"),
    ],
)
def test_refusals(make, words):
    with pytest.raises(ValueError, match=words):
        make()


def test_the_variable_of_integration_is_bound():
    assert ec.lag(x, 0) == ec.lag(x, 0.0) == x
    assert ec.memory(x, s**2, (s, 0, r)) == ec.memory(x, u**2, (u, 0, r))
    model = ec.Model.from_equations({x: s - ec.memory(x, s, (s, 0, r))})
    assert model.subs({"s": 3}).equations[x] == 3 - ec.memory(x, u, (u, 0, r))
    assert model.subs({"r": s}).equilibria() == [{"x": 2 / s}]
    assert s not in ec.catalogue.delayed_sir().parameters


@pytest.mark.parametrize("kernel", [None, s, g(s)])
def test_pickling(kernel):
    model = ec.catalogue.delayed_seir(kernel=kernel)
    assert pickle.loads(pickle.dumps(model)).equations == model.equations


def test_printing():
    assert str(ec.lag(I, tau + 1)) == "I(t - (tau + 1))"
    assert sp.latex(ec.lag(I, tau) ** 2) == r"I(t - \tau)^{2}"
    assert sp.latex(ec.memory(I, 1, (s, 0, r))) == r"\int_{0}^{r} I(t - s) \, ds"
    model = ec.Model([ec.Flow(S, I, ec.lag(beta * S * I, tau))])
    assert r"\beta S(t - \tau) I(t - \tau)" in model._repr_latex_()
    for model, part in (
        (ec.catalogue.delayed_sir(), r"\int_"),
        (ec.catalogue.delayed_sirs(), r"I(t - \tau)"),
    ):
        assert any(part in text.get_text() for text in model.diagram().texts)


@pytest.mark.parametrize(
    ("kernel", "integral"),
    [
        (g(s), 1),
        (sp.exp(-mu * s), (1 - sp.exp(-mu * r)) / mu),
        (1 / sp.sqrt(s), 2 * sp.sqrt(r)),
        (sp.Piecewise((3, s < r / 1000), (0, True)), 3 * r / 1000),
    ],
)
def test_r0_and_equilibria_carry_the_integral_of_the_kernel(kernel, integral):
    model, gamma = ec.catalogue.delayed_sir(kernel=kernel), ec.symbols("gamma")
    exact = beta * integral / (gamma + mu)
    assert sp.simplify(ec.r0(model, at={S: 1}) - exact) == 0
    values = {beta: 60, gamma: 0.2, mu: 0.02, r: 5}
    assert ec.r0(model, values, at={S: 1}) == pytest.approx(float(exact.subs(values)), rel=1e-10)
    assert model.equilibria(values)[1]["S"] == pytest.approx(1 / float(exact.subs(values)), rel=1e-10)


def test_a_fixed_length_illness_is_refused():
    model = ec.Model([INFECTION, ec.Flow(I, S, ec.lag(beta * S * I, tau))])
    for parameters in (None, {beta: 2, tau: 1}):
        with pytest.raises(ValueError, match="fixed length"):
            ec.r0(model, parameters, at={S: 1})
        with pytest.raises(ValueError, match="history"):
            model.equilibria(parameters, total=1)


def test_a_lagged_latent_period_is_refused_or_right():
    def model(marked):
        onset = ec.Flow(E, I, sp.exp(-mu * tau) * ec.lag(beta * S * I, tau), infection=marked)
        exposure = ec.Flow(S, E, beta * S * I, infection=not marked)
        return ec.Model([exposure, onset, ec.Flow(E, None, mu * E), ec.Flow(I, R, gamma * I)])

    for infected in (None, [I]):
        with pytest.raises(ValueError, match="latent period"):
            ec.r0(model(False), at={S: 1}, infected=infected)
    assert ec.r0(model(True), at={S: 1}) == beta * sp.exp(-mu * tau) / gamma


def test_a_delay_of_second_order_leaves_r0_alone():
    model = ec.Model([INFECTION, ec.Flow(I, R, gamma * I * (1 + ec.lag(I, tau)))])
    assert ec.r0(model, at={S: 1}) == beta / gamma
