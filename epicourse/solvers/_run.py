"""The result of a simulation."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from .._inputs import Array, check_known, name_of
from .._types import Key
from ..model._flow import Flow
from ..model._structure import structure
from ._problem import Problem

if TYPE_CHECKING:
    import pandas as pd


class Run:
    """The states of a model at the times ``t``. ``run["I"]`` is one state's values.

    In a batch each state has the shape (runs, times), and ``failed`` marks the runs that are rows of NaN.

    >>> sir = ec.catalogue.sir()
    >>> run = ec.simulate(sir, {"beta": 2, "gamma": 1, "N": 100}, {"S": 99, "I": 1}, [0, 5, 10])
    >>> run["I"].round(2)
    array([ 1.  , 14.97,  1.45])
    """

    def __init__(
        self,
        problem: Problem,
        values: Array,
        *,
        batch: bool,
        incidence: Callable[[Flow], Array],
        smooth: bool,
    ) -> None:
        self.t = problem.times
        self.model = problem.written
        self._problem = problem if smooth else None  # for solving again, between the reported times
        self._values = values  # (runs, states, times)
        self._batch = batch
        self._incidence = incidence

    @property
    def failed(self) -> NDArray[np.bool_]:
        """For a batch, whether each run failed. A single run raises instead, so it gives False."""
        return self._shaped(np.isnan(self._values[:, 0, -1]))

    def __getitem__(self, state: Key) -> Array:
        name, names = name_of(state, "run[...]"), structure(self.model).state_names
        check_known([name], names, "run[...]", "state")
        return self._shaped(self._values[:, names.index(name)])

    def __iter__(self) -> Iterator[str]:
        return iter(structure(self.model).state_names)

    def incidence(self, flow: Flow) -> Array:
        """How many pass along ``flow`` between each time and the next: ``len(run.t) - 1`` values.

        The rate is integrated with the equations, so the totals are accurate however far apart the times.
        In a Caputo run too it is the plain integral of the rate, which then differs from the change that
        the flow makes in a compartment.

        >>> sir = ec.catalogue.sir()
        >>> run = ec.simulate(sir, {"beta": 2, "gamma": 1, "N": 100}, {"S": 99, "I": 1}, [0, 5, 10])
        >>> np.allclose(run.incidence(sir.flow("S", "I")), -np.diff(run["S"]))
        True
        """
        if not isinstance(flow, Flow):
            raise ValueError(f'flow must be an ec.Flow, such as model.flow("S", "I"), not {flow!r}.')
        return self._shaped(self._incidence(flow))

    def to_frame(self) -> pd.DataFrame:
        """A table with a column for each state, indexed by time, or for a batch by run and time."""
        import pandas as pd

        index: Any = pd.Index(self.t, name="t")
        if self._batch:
            index = pd.MultiIndex.from_product([range(len(self._values)), self.t], names=["run", "t"])
        return pd.DataFrame({name: self[name].ravel() for name in self}, index=index)

    def _shaped(self, rows: Any) -> Any:
        return rows if self._batch else rows[0]

    def __repr__(self) -> str:
        kind = f"Batch of {len(self._values)} runs" if self._batch else "Run"
        return f"<{kind} of {', '.join(self)} at {len(self.t)} times from {self.t[0]:g} to {self.t[-1]:g}>"
