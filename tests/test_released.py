"""What version 0.1.0 pickled still opens and works. released.pickle holds one object of each public kind."""

import pickle
from pathlib import Path

import numpy as np
import pytest

import epicourse as ec

PARAMETERS, INITIAL = {"beta": 2, "gamma": 1, "N": 100}, {"S": 99, "I": 1}


def stored(name):
    return pickle.loads(pickle.loads(Path(__file__).with_name("released.pickle").read_bytes())[name])


def test_a_model_and_its_run():
    model, run = stored("model"), stored("run")
    assert ec.simulate(model, PARAMETERS, INITIAL, run.t)["I"] == pytest.approx(run["I"])
    assert sum(run.incidence(model.flow("S", "I"))) == pytest.approx(99 - run["S"][-1])


def test_delayed_fractional_and_stochastic_runs():
    assert stored("delayed")["x"] == pytest.approx([1, 0, -0.5], abs=1e-6)
    model, fractional, chance = stored("model"), stored("fractional"), stored("chance")
    infection = model.flow("S", "I")
    again = ec.simulate(model, PARAMETERS, INITIAL, fractional.t, order=0.8)
    assert fractional.incidence(infection) == pytest.approx(again.incidence(infection), rel=1e-4)
    assert (chance.incidence(infection) == -np.diff(chance["S"])).all()


def test_results_of_analysis():
    assert stored("hopf").value == pytest.approx(np.pi / 2)
    assert stored("orbit").period == pytest.approx(2 * np.pi)
    assert stored("stability").critical_order == pytest.approx(0.5)
    assert stored("increase").state == {"x": 2}
    assert stored("lyapunov").derivative({"tau": 1}, at={"x": 1}) == pytest.approx(-2)


def test_a_fit():
    fit = stored("fit")
    assert fit.parameters["beta"] == pytest.approx(2, rel=1e-4)
    assert "beta = 2" in repr(fit)
    assert fit.profile("beta", [2.0, 2.1]).is_monotonic_increasing
