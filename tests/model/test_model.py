import pickle
from datetime import date

import numpy as np
import pytest
import sympy as sp

import epicourse as ec

S, E, I, R, N, beta, gamma, mu, x, y = ec.symbols("S E I R N beta gamma mu x y")
SIR = ec.catalogue.sir()


def test_equations_are_inflow_less_outflow():
    assert SIR.equations == {S: -beta * S * I / N, I: beta * S * I / N - gamma * I, R: gamma * I}
    assert SIR.parameters == (N, beta, gamma)


def test_names_that_mean_something_else_to_sympy_or_python():
    lam, math, t0, x0 = ec.symbols("lambda math t0 x0")
    model = ec.Model([ec.Flow(E, I, lam * math * x0 * E), ec.Flow(I, None, t0 * I)])
    run = ec.simulate(model, {"lambda": 2, "math": 0.5, "x0": 1, "t0": 0}, {"E": 1}, [0, 1])
    assert run["E"][-1] == pytest.approx(np.exp(-1))


def test_a_hostile_name_stays_a_name():
    odd = sp.Symbol("k); raise SystemExit(</script>$")
    model = ec.Model([ec.Flow(I, R, odd * I)])
    assert ec.simulate(model, {odd: 1}, {I: 1}, [0, 1])[I][-1] == pytest.approx(np.exp(-1))
    assert "</script>" not in model._repr_latex_()


def test_shows_as_a_modeller_writes_it():
    text = ec.catalogue.sliar()._repr_latex_()
    assert r"{L}' &= \beta S \left(I + \delta A\right) - p \kappa L - \left(1 - p\right) \kappa L" in text


def test_jacobian():
    assert SIR.jacobian(at={S: N}) == sp.Matrix([[0, -beta, 0], [0, beta - gamma, 0], [0, gamma, 0]])
    numeric = SIR.jacobian({"beta": 2, "gamma": 1, "N": 10}, at={S: 5, I: 2})
    np.testing.assert_allclose(numeric, [[-0.4, -1, 0], [0.4, 0, 0], [0, 1, 0]])


def test_a_line_of_equilibria_keeps_its_free_states():
    assert SIR.equilibria() == [{"S": S, "I": 0, "R": R}]


@pytest.mark.parametrize(("rate", "count"), [(0.5, 1), (2, 1), (4, 2)])
def test_the_endemic_state_is_listed_only_above_threshold(rate, count):
    found = ec.catalogue.sir(births=True).equilibria({"beta": rate, "gamma": 1, "mu": 1, "N": 100})
    assert len(found) == count
    assert found[-1]["S"] == pytest.approx(min(100, 200 / rate))


def test_equilibria_beyond_radicals_are_not_missed():
    found = ec.Model.from_equations({x: x**5 - 4 * x + 2, y: x - y}).equilibria({})
    real = sorted(root.real for root in np.roots([1, 0, 0, 0, -4, 2]) if abs(root.imag) < 1e-12)
    np.testing.assert_allclose([point["y"] for point in found], real)


def test_subs_keeps_the_flows():
    model = SIR.subs({beta: 2 * gamma})
    assert ec.r0(model, at={S: N}) == 2
    assert "beta" not in model.meanings


def test_models_and_runs_pickle():
    run = ec.simulate(SIR, {"beta": 2, "gamma": 1, "N": 100}, {S: 99, I: 1}, [0, 1, 2])
    copy = pickle.loads(pickle.dumps(run))
    assert copy.model.equations == SIR.equations
    np.testing.assert_array_equal(copy.incidence(SIR.flows[0]), run.incidence(SIR.flows[0]))


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: ec.Flow(S, S, 1), "must differ"),
        (lambda: ec.Flow(S, I, "beta*S*I"), "not the text"),
        (lambda: ec.Flow(S, sp.I, 1), "ec.symbols"),
        (lambda: ec.Flow(S, R, S * sp.I), "imaginary"),
        (lambda: ec.Flow(S, R, float("nan")), "finite"),
        (lambda: ec.Flow(ec.t, R, 1), "t is time"),
        (lambda: ec.Flow(S, R, sp.Function("f")(S)), "no formula"),
        (lambda: ec.Flow(S, R, sp.Piecewise((S, ec.t < 1))), "all cases"),
        (lambda: ec.Model([]), "list of ec.Flow"),
        (lambda: ec.Model({x: -x}), "from_equations"),
        (lambda: ec.Model([ec.Flow(S, R, sp.Symbol("S", positive=True))]), "Two different symbols"),
        (lambda: ec.Model.from_equations(dict.fromkeys(sp.symbols("x:1001"), 0)), "at most 1,000"),
        (lambda: ec.Model.from_equations({x: -x}).diagram(), "model of flows"),
        (lambda: SIR.subs({"bta": 1}), "Did you mean 'beta'"),
        (lambda: SIR.flow("S", "R"), "0 flows"),
        (lambda: SIR.jacobian({"beta": 1, "gamma": 1, "N": 1}), "needs the state"),
        (lambda: SIR.subs({beta: ec.t}).equilibria(), "time"),
    ],
)
def test_bad_models_are_refused(make, message):
    with pytest.raises(ValueError, match=message):
        make()


def test_floats_in_the_flows_do_not_hide_an_equilibrium():
    flows = [(S, I, 3 * S * I), (I, R, 0.1 * I), (I, S, 0.2 * I), (R, S, 0.7 * R)]
    found = ec.Model([ec.Flow(*flow) for flow in flows]).equilibria({}, total=1)
    assert found == [{"S": 1, "I": 0, "R": 0}, pytest.approx({"S": 0.1, "I": 0.7875, "R": 0.1125})]


def test_equilibria_refuse_a_root_of_a_negative_parameter():
    with pytest.raises(ValueError, match="not finite and real"):
        ec.Model.from_equations({x: mu**gamma - x}).equilibria({mu: -1, gamma: 0.3})


def test_an_absolute_value_has_a_slope():
    model = ec.Model.from_equations({x: 1 - abs(x - mu)})
    assert model.jacobian() == sp.Matrix([[sp.sign(mu - x)]])
    assert model.jacobian({mu: 2}, at={x: 1}).tolist() == [[1]]
    assert ec.fractional_stability(model, {mu: 2}, at={x: 3}, order=0.5).verdict == "stable"


def test_a_schedule_takes_the_dates_of_the_plague_at_eyam():
    rate = ec.schedule({"1666-06-19": 1, date(1666, 7, 19): 2}, start="1666-06-01")
    assert (rate.subs(ec.t, 47), rate.subs(ec.t, 48)) == (1, 2)
