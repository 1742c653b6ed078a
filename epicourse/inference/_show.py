"""A fit as a table and as a figure."""

from collections.abc import Mapping
from dataclasses import dataclass
from html import escape
from textwrap import fill, shorten
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import stats

from .._palette import BLUE, GREY, INK, VERMILION
from ..model._flow import Flow
from ._losses import Loss
from ._objective import Objective
from ._search import Estimate

ENDS = ["low", "median", "high"]


@dataclass(frozen=True, eq=False, repr=False)
class Summary:
    """What Fit.summary found."""

    table: pd.DataFrame
    level: float
    aic: float
    facts: dict[str, str]
    warnings: list[str]

    def _parts(self) -> tuple[pd.DataFrame, list[str]]:
        share = f"{100 * self.level:g}%"
        cells = self.table.map(_number).set_axis(["estimate", f"{share} from", "to"], axis=1)
        lines = [f"{name}: {text}" for name, text in self.facts.items() if text]
        return cells, lines + [f"Warning: {text}" for text in self.warnings]

    def __repr__(self) -> str:
        cells, lines = self._parts()
        return "\n".join(
            [cells.to_string(col_space=10), "", *(fill(x, 80, subsequent_indent="  ") for x in lines)]
        )

    def _repr_html_(self) -> str:
        cells, lines = self._parts()
        items = "<br>".join("<b>{}:</b>{}".format(*escape(line).split(":", 1)) for line in lines)
        return f'<div class="mathjax_ignore tex2jax_ignore">{cells.to_html(border=0)}<p>{items}</p></div>'


def _number(value: float) -> str:
    return "" if np.isnan(value) else f"{value:,.0f}" if 1e3 <= abs(value) < 1e12 else f"{value:#.4g}"


def equations(values: Mapping[str, Any]) -> str:
    texts = (f"{name} = {x:g}" if isinstance(x, float) else f"{name} = {x}" for name, x in values.items())
    return shorten(", ".join(texts), 300, placeholder=" ...")


def misfits(objective: Objective, loss: Loss, estimate: Estimate) -> list[str]:
    """Signs that the reports break what the intervals assume. Each is a test at about the 1% level."""
    (expected,), cases, found = objective.predict(estimate.unit[None]), objective.reports.cases, []
    residuals = loss.quantile_residuals(expected, estimate.spreads)
    for key, part in zip(pd.DataFrame(cases), loss.parts, strict=True):
        z, of = residuals[part], "" if cases.ndim == 1 else f" of {key}"
        if loss.name == "poisson" and z @ z > stats.chi2.ppf(0.99, len(z)):
            found.append(
                f"The reports{of} scatter more than Poisson counts do, so the intervals are too narrow. "
                'Try loss="negative_binomial".'
            )
        if z[1:] @ z[:-1] > 2.33 * (z @ z) / np.sqrt(len(z)):
            found.append(
                f"The residuals{of} come in runs, so the intervals may be too narrow. The model may lack "
                "something: see fit.plot()."
            )
    return found


def draw(
    objective: Objective,
    loss: Loss,
    estimate: Estimate,
    expected: Any,
    ahead: pd.DataFrame | None,
    level: float,
) -> NDArray[np.object_]:
    """Two panels for each series, and at most two series side by side."""
    import matplotlib.pyplot as plt
    from matplotlib.dates import AutoDateLocator, ConciseDateFormatter

    reports, count = objective.reports, len(loss.sizes)
    index, lone = reports.cases.index, reports.cases.ndim == 1
    rows, columns = -(-count // 2), min(count, 2)
    figure = plt.figure(figsize=(6.6 if count == 1 else 7.2, 4.4 * rows), layout="constrained")
    grid = figure.add_gridspec(2 * rows, columns, height_ratios=[5, 2] * rows)
    means = pd.DataFrame(expected).to_numpy().T
    residuals = loss.quantile_residuals(means[reports.seen], estimate.spreads)
    intervals = isinstance(index, pd.IntervalIndex)
    x, panels = (index.mid if intervals else index).to_numpy(), []
    for j, (key, series) in enumerate(pd.DataFrame(reports.cases).items()):
        top = figure.add_subplot(grid[j // 2 * 2, j % 2])
        bottom = figure.add_subplot(grid[j // 2 * 2 + 1, j % 2], sharex=top)
        seen, lengths, observed = (
            reports.seen[j],
            reports.ends[j] - reports.begins[j],
            objective.observations[j].observed,
        )
        name = series.name if not lone or reports.cases.name is not None else "reported"
        scale = 1.0
        if intervals and isinstance(observed, Flow) and lengths.min() > 0 and np.ptp(lengths) > 1e-9:
            scale, name = lengths, f"{name} per {'day' if x.dtype.kind == 'M' else 'unit of time'}"
        past = np.arange(len(x)) <= np.flatnonzero(seen)[-1]
        band = np.array(loss.law(means[j], estimate.spreads[j]).interval(level)) / scale
        share = f"{100 * level:g}%"
        top.fill_between(x[past], *band[:, past], color=VERMILION, alpha=0.25, lw=0, label=f"{share} band")
        top.plot(x[past], (means[j] / scale)[past], color=VERMILION, label="fit")
        if ahead is not None and not past.all():
            ends = np.full((len(ENDS), len(x)), np.nan)  # by position: pandas cannot reindex overlaps
            ends[:, reports.missing.any(axis=0)] = (ahead if lone else ahead[key]).to_numpy().T
            ends /= scale
            last = past.sum() - 1  # the forecast takes over from the fit there
            ends[:, last] = band[0, last], (means[j] / scale)[last], band[1, last]
            top.fill_between(x[last:], *ends[::2, last:], color=BLUE, alpha=0.2, lw=0)
            top.plot(x[last:], ends[1, last:], "--", color=BLUE, label="forecast")
        dots: dict[str, Any] = {"color": INK, "markersize": 4 if seen.sum() < 60 else 2}
        top.plot(x, series.to_numpy() / scale, "o", label="reports", **dots)
        top.set_ylabel(str(name), parse_math=False)
        top.tick_params(labelbottom=False)
        bottom.axhspan(*stats.norm.interval(level), color=GREY, alpha=0.15, lw=0)
        bottom.axhline(0, color=GREY, lw=0.8)
        bottom.plot(x[seen], residuals[loss.parts[j]], "o", **dots)
        bottom.set(xlabel="date" if x.dtype.kind == "M" else "time", ylabel="residual")
        if x.dtype.kind == "M":
            bottom.xaxis.set_major_locator(ticks := AutoDateLocator(minticks=3, maxticks=8 - columns))
            bottom.xaxis.set_major_formatter(ConciseDateFormatter(ticks))
        panels.append((top, bottom))
    entries = {
        label: handle
        for top, _ in panels
        for handle, label in zip(*top.get_legend_handles_labels(), strict=True)
    }
    figure.legend(entries.values(), entries.keys(), loc="outside upper center", ncols=4, frameon=False)
    return np.array(panels[0] if lone else panels)
