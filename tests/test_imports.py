"""Heavy libraries load when they are first needed, and the package looks the same for it."""

import subprocess
import sys

import pytest

import epicourse as ec

HEAVY = {"IPython", "ipywidgets", "matplotlib", "pandas", "scipy.optimize", "scipy.stats", "sympy", "numpy"}
RUN = "ec.simulate(ec.catalogue.sir(), {'beta': 2, 'gamma': 1, 'N': 1}, {'S': 1, 'I': 0.1}, [0, 1])"


def loaded_by(code):
    program = f"import sys, epicourse as ec\ntry: {code}\nfinally: print('', *sys.modules)"
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True, check=True)
    return set(done.stdout.split())


@pytest.mark.parametrize(
    ("code", "needs"),
    [
        ("dir(ec)", set()),
        ("from epicourse.cli import main; main(['--help'])", set()),
        ("ec.catalogue.sir()", {"numpy", "sympy"}),
        (RUN, {"numpy", "sympy", "scipy.optimize"}),  # SciPy's integrators import its optimisers
    ],
)
def test_only_what_is_needed_is_loaded(code, needs):
    assert loaded_by(code) & HEAVY == needs


def test_every_public_name_is_listed_and_can_be_imported():
    names = {}
    exec("from epicourse import *", names)
    assert set(names) - {"__builtins__"} == set(ec.__all__) == {n for n in dir(ec) if not n.startswith("__")}
    assert names["simulate"].__name__ == "simulate"
    assert names["data"].__name__ == "epicourse.data"


def test_a_misspelt_name_is_an_attribute_error():
    with pytest.raises(AttributeError, match="'epicourse' has no attribute 'simulat'"):
        ec.simulat  # noqa: B018
