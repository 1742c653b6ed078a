"""Helpers for a course on the mathematics of epidemics.

A model is written once, as flows in SymPy. Its equations, diagram, R0, final size, runs and fits all
come from that one description. The names in ``__all__`` are public, and everything else is private.
"""

from typing import TYPE_CHECKING

# Editors read these lines as they stand. At run time each is carried out when its name is first used.
if TYPE_CHECKING:
    from . import catalogue, data
    from ._errors import SolverError
    from ._palette import colour
    from .analysis.compound._competitive import competitive_signs
    from .analysis.compound._compound import additive_compound, multiplicative_compound
    from .analysis.compound._orbit import periodic_orbit
    from .analysis.compound._stability import logarithmic_norm, routh_hurwitz
    from .analysis.delay._hopf import hopf_point
    from .analysis.delay._lyapunov import Lyapunov
    from .analysis.delay._roots import characteristic_roots
    from .analysis.fractional._calculus import (
        caputo_derivative,
        fractional_integral,
        riemann_liouville_derivative,
    )
    from .analysis.fractional._mittag_leffler import mittag_leffler
    from .analysis.fractional._stability import fractional_stability
    from .analysis.thresholds._final_size import final_size
    from .analysis.thresholds._reproduction import next_generation, r0
    from .data._cases import read_cases
    from .display._explore import explore
    from .display._style import plot, use_style
    from .inference._fit import fit
    from .inference._result import Fit
    from .live._live import live
    from .model._delays import double_integral, lag, memory
    from .model._flow import Flow
    from .model._model import Model
    from .model._schedule import schedule
    from .model._symbols import symbols, t
    from .solvers._run import Run
    from .solvers._simulate import simulate
    from .solvers._stochastic import gillespie
else:
    from ._lazy import __dir__, __getattr__  # noqa: F401

__all__ = [
    "Fit",
    "Flow",
    "Lyapunov",
    "Model",
    "Run",
    "SolverError",
    "additive_compound",
    "caputo_derivative",
    "catalogue",
    "characteristic_roots",
    "colour",
    "competitive_signs",
    "data",
    "double_integral",
    "explore",
    "final_size",
    "fit",
    "fractional_integral",
    "fractional_stability",
    "gillespie",
    "hopf_point",
    "lag",
    "live",
    "logarithmic_norm",
    "memory",
    "mittag_leffler",
    "multiplicative_compound",
    "next_generation",
    "periodic_orbit",
    "plot",
    "r0",
    "read_cases",
    "riemann_liouville_derivative",
    "routh_hurwitz",
    "schedule",
    "simulate",
    "symbols",
    "t",
    "use_style",
]
