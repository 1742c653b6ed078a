"""A candidate Lyapunov function or functional, and the four things that one does with it."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import sympy as sp
from sympy.core.function import AppliedUndef
from sympy.logic.boolalg import Boolean

from ..._inputs import (
    Array,
    by_name,
    check_complete,
    check_known,
    evaluate,
    expression,
    names_in,
    number,
    scalars,
    substitute,
)
from ..._types import Formula, Keyed, Parameters, State
from ...model._delays import check_delays, is_delayed
from ...model._latex import rate_latex
from ...model._model import Model, check_model
from ...model._structure import structure
from ...model._symbols import t
from ...solvers._run import Run
from ._functionals import derivative_along, normal_form
from ._histories import Functional, history_path, run_path, value_of
from ._increase import Increase, find_increase


class Lyapunov:
    """A candidate V for a model: an expression in its states, and in ec.memory and ec.double_integral terms.

    Symbols that are new to the model are constants of V, and get their values with the parameters.
    The integral of x from t - tau to t is ``ec.memory(x, 1, (s, 0, tau))``.

    >>> x, a, s, tau = ec.symbols("x a s tau")
    >>> model = ec.Model.from_equations({x: -a * x + ec.lag(x, tau)})
    >>> V = ec.Lyapunov(model, x**2 + ec.memory(x**2, 1, (s, 0, tau)))
    >>> V.residual(-2 * (a - 1) * x**2 - (x - ec.lag(x, tau)) ** 2)
    0
    >>> V.find_increase({a: 2, tau: 1}, within={x: (-1, 1)}) is None
    True
    >>> V.find_increase({a: 0.5, tau: 1}, within={x: (-1, 1)}).derivative > 0
    True
    """

    def __init__(self, model: Model, functional: sp.Expr) -> None:
        check_model(model)
        self.model = model
        self.functional = self._own(expression(functional, "functional"))
        if self.functional.has(sp.Integral, sp.Derivative):
            raise ValueError("functional: write integrals with ec.memory or ec.double_integral.")
        if not self.functional.has(*model.states):
            raise ValueError(
                f"functional must hold a state of the model: {', '.join(structure(model).state_names)}."
            )
        check_delays([self.functional], model.states)
        self._rate = derivative_along(model, self.functional)

    def derivative(
        self,
        parameters: Parameters | None = None,
        *,
        at: State | None = None,
        history: Keyed[Formula] | None = None,
    ) -> sp.Expr | float:
        """V' along the model: a SymPy expression, or a float at the state ``at`` and the time 0.

        States left out of ``at`` are 0. ``history`` is as in ec.simulate. A kernel with no formula, g(s),
        is taken to have integral 1.

        >>> x, y = ec.symbols("x y")
        >>> V = ec.Lyapunov(ec.Model.from_equations({x: y, y: -x - y}), x**2 + y**2)
        >>> V.derivative().expand(), V.derivative(at={y: 3})
        (-2*y**2, -18.0)
        """
        if at is None:
            if parameters is not None or history is not None:
                raise ValueError("at: a numerical derivative needs the state at which to take it.")
            return self._rate
        point = structure(self.model).point(at, "at")
        past = {x: expression(h, f"history[{x!r}]") for x, h in by_name(history, "history").items()}
        check_known(past, structure(self.model).state_names, "history", "state")
        if any(h.has(*self.model.states) or is_delayed(h) for h in past.values()):
            raise ValueError("history may depend on ec.t and the parameters, but not on a state.")
        values = self._numbers(parameters, [self._rate, *point.values(), *past.values()])
        state = evaluate(sp.Matrix(list(point.values())), values, "at").ravel().tolist()
        path, kinks = history_path(dict(zip(point, state, strict=True)), past, values, 0.0)
        rate = float(Functional(self._rate, values)(path, np.zeros(1), kinks, 1e-9)[0])
        if not np.isfinite(rate):
            raise ValueError(
                "at: the derivative is not finite here. Look for a state or a history that is 0."
            )
        return rate

    def residual(self, claim: Formula, *, given: Keyed[Formula] | None = None) -> sp.Expr:
        """V' - ``claim``, simplified. It is 0 when SymPy can confirm the claim.

        ``given`` replaces parameters by expressions, all at once: this is how to say that the constants of V
        are an equilibrium. Integrals are split by linearity, and logarithms as if each factor were positive.
        Where present and past mix under an integral, write ``sp.Integral(... ec.lag(I, s) ..., (s, 0, r))``.

        >>> x, b, c = ec.symbols("x b c")
        >>> V = ec.Lyapunov(ec.Model.from_equations({x: x * (b - x)}), x - c * sp.log(x))
        >>> V.residual(-((x - c) ** 2), given={b: c})
        0
        """
        difference = self._rate - self._own(expression(claim, "claim"))
        relations = {x: self._own(expression(y, f"given[{x!r}]")) for x, y in by_name(given, "given").items()}
        check_known(relations, self._names([difference]), "given", "parameter")
        return normal_form(substitute(difference, relations), self.model.states)

    def along(self, run: Run, constants: Keyed[float] | None = None) -> Array:
        """V at each time of a run, with a row for each run of a batch. ``constants`` are V's new symbols.

        Integrals reach into the run's history, and are as accurate as the run however far apart its times.

        >>> x, s = ec.symbols("x s")
        >>> model = ec.Model.from_equations({x: -x})
        >>> ec.Lyapunov(model, x**2).along(ec.simulate(model, {}, {x: 2}, [0, 1])).round(4)
        array([4.    , 0.5413])
        """
        if not isinstance(run, Run) or not set(structure(self.model).state_names) <= set(run):
            raise ValueError("run must come from ec.simulate, for a model with the same states.")
        problem = run._problem
        named = {} if problem is None else problem.named
        given = {x: number(y, f"constants[{x!r}]") for x, y in by_name(constants, "constants").items()}
        check_known(given, sorted({*named, *self._names([])}), "constants", "constant")
        for name in given.keys() & named.keys():
            if (named[name] != given[name]).any():
                raise ValueError(f"constants[{name!r}] differs from the value that the run was made with.")
        self._check_numeric([*named, *given], [self.functional], "constants")
        if not is_delayed(self.functional):
            states = dict(zip(run, run._values.swapaxes(0, 1), strict=True))
            columns = {name: column[:, None] for name, column in named.items()}
            return run._shaped(value_of(self.functional, {**given, **columns, **states, t.name: run.t}))
        if problem is None:
            raise ValueError("run: a functional with integrals needs a run from ec.simulate.")
        result = np.full((len(run._values), len(run.t)), np.nan)
        for row in np.flatnonzero(~np.atleast_1d(run.failed)).tolist():
            values = given | {name: float(column[row]) for name, column in named.items()}
            path, kinks = run_path(problem, row)
            result[row] = Functional(self.functional, values)(path, run.t, kinks, problem.rtol or 1e-6)
        return run._shaped(result)

    def find_increase(
        self,
        parameters: Parameters | None,
        *,
        within: Keyed[tuple[Formula, Formula]],
        where: Boolean | bool = True,
        seed: int = 0,
    ) -> Increase | None:
        """A ``state`` and ``history`` at which the ``derivative`` of V is positive, or None if none is found.

        ``within`` gives each state a range (low, high), and ``where`` is a further condition, such as
        ``S + I <= 1``; the past keeps to both. None is evidence and no proof: the search is random, and
        ignores increases small enough to be rounding. A constant history may jump at 0; a steep ramp in place
        of the jump gives a continuous one with nearly the same derivative.

        >>> x = ec.symbols("x")
        >>> V = ec.Lyapunov(ec.Model.from_equations({x: x**3 - x}), x**2)
        >>> V.find_increase({}, within={x: (0, 2)}).state
        {'x': 2.0}
        """
        ranges = by_name(within, "within")
        check_known(ranges, structure(self.model).state_names, "within", "state")
        check_complete(ranges, structure(self.model).state_names, "within")
        if where is not True and (not isinstance(where, Boolean) or where.has(sp.Eq) or where.is_Symbol):
            raise ValueError("where must be an inequality, such as S + I <= 1, or several joined by &.")
        where = self._own(sp.S(where))
        if self._rate.has(t) or where.has(t) or is_delayed(where):
            raise ValueError(
                "The search needs a model, a functional and a `where` that do not depend on time."
            )
        for name, ends in ranges.items():
            if not isinstance(ends, tuple | list | np.ndarray) or len(ends) != 2:
                raise ValueError(f"within[{name!r}] must be a pair (low, high).")
            ranges[name] = sp.Matrix([expression(end, f"within[{name!r}]") for end in ends])
        values = self._numbers(
            parameters, [self._rate, where, *(x for ends in ranges.values() for x in ends)]
        )
        box = {
            x: evaluate(ranges[x], values, f"within[{x!r}]").ravel()
            for x in structure(self.model).state_names
        }
        if wrong := [name for name, (low, high) in box.items() if low > high]:
            raise ValueError(f"within[{wrong[0]!r}] must have low <= high.")
        if not isinstance(seed, int | np.integer) or seed < 0:
            raise ValueError(f"seed must be a non-negative whole number, not {seed!r}.")
        return find_increase(Functional(self._rate, values), box, where, np.random.default_rng(seed))

    def _own(self, expr: Any) -> Any:
        """A symbol with the name of one of the model's is that symbol, whatever its assumptions."""
        return substitute(expr, {x.name: x for x in (*self.model.states, *self.model.parameters, t)})

    def _names(self, others: Iterable[Any]) -> list[str]:
        names = {*structure(self.model).parameter_names, *names_in([self.functional, *others])}
        return sorted(names - {*structure(self.model).state_names, t.name})

    def _numbers(self, parameters: Parameters | None, used: list[Any]) -> dict[str, float]:
        values = scalars(parameters, self._names(used))
        self._check_numeric(list(values), used, "parameters")
        return values

    def _check_numeric(self, names: list[str], used: list[Any], argument: str) -> None:
        check_complete([*names, *structure(self.model).state_names, t.name], names_in(used), argument)
        if any(expr.has(AppliedUndef, sp.Derivative, sp.DiracDelta) for expr in used):
            raise ValueError("A numerical answer needs a formula for each kernel and function, and V smooth.")

    def __repr__(self) -> str:
        return f"V = {self.functional}"

    def _repr_latex_(self) -> str:
        return f"$$V = {rate_latex(self.functional, self.model.states)}$$"
