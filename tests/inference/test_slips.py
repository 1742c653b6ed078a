"""Fits that run, but answer another question than the one that was meant."""

import numpy as np
import pandas as pd
import pytest

import epicourse as ec

SIR = ec.catalogue.sir()
FIXED, START, DAYS = {"gamma": 0.25, "N": 1000}, {"S": 999, "I": 1}, np.arange(0, 85, 4)
CASES = pd.Series(ec.simulate(SIR, FIXED | {"beta": 0.5}, START, DAYS).incidence(SIR.flows[0]), DAYS[1:])


@pytest.mark.parametrize(
    ("cases", "initial", "message"),
    [(CASES.cumsum(), START, "running total"), (CASES, {"S": 1000}, "anybody infected")],
)
def test_a_warning_names_the_slip(cases, initial, message):
    with pytest.warns(UserWarning) as caught:
        ec.fit(SIR, cases, observe=SIR.flows[0], free={"beta": (0.1, 2)}, parameters=FIXED, initial=initial)
    assert any(message in str(warning.message) for warning in caught)
