"""The Dormand-Prince 5(4) pair with its quartic interpolant, written out as Python on floats for one model.

In the generated code u is the time since the start. State number i is y{i} before a step and n{i} after it,
and k3_{i} is its rate at stage 3. A line of the template with # in it is repeated for each state.
"""

import re
from collections.abc import Callable, Iterable
from typing import Any

import sympy as sp
from scipy.integrate import RK45

from ...model._codegen import define
from ...model._model import Model
from ...model._symbols import t
from .._ordinary import FLOOR
from ._past import SPAN
from ._statements import Statements
from ._terms import Terms

_TEMPLATE = """
from bisect import bisect

def bind(parameters, start, delays, integrals, past, lows, times, kept, tolerance, nearest, longest):
    [{parameters}] = parameters
    [{delays}] = delays
    [{integrals}] = integrals
    joins, pieces, allowed = past.joins, past.pieces, (tolerance / 2) ** 2
    {constants}

    def rates(u, {arguments}):
        {body}
        return {rates},

    def slope(u, state):
        return rates(u, *state, *[integral(past, lows, u)[0] for integral in integrals])

    def march(u, h, end, low, high, state, margins, peaks, tries):
        [{y}], [{margins}], [{peaks}] = state, margins, peaks
        [{k1}] = slope(max(u, low), state)
        size# = abs(y#)
        joins.append(u)  # a straight line is the first guess at a step that reads its own past
        pieces.append((u, 1.0, {line}))
        wanted, growth, fault = times[bisect(times, u)], 4.0, None
        for used in range(1, tries + 1):
            least = 2e-15 * u + 1e-30 * end
            if h < least:
                return u, h, [{y}], [{peaks}], used, fault or OverflowError()
            if h > longest: h = longest
            {limits}
            if nearest < h < 2.0 * nearest: h = nearest  # two plain steps cost less than one repeated
            new = u + h
            if new >= high: new = end
            step, last = new - u, new if new < high else high
            overlaps, count = step > 1.000000001 * nearest, len(joins)
            try:
                for _ in range(8):
                    {stages}
                    grown# = abs(n#)
                    scale# = size# + grown# + margin#
                    {errors}
                    if not error <= allowed: break
                    {quartic_past}
                    if overlaps:  # compare with the guess that the stages read, and then replace the guess
                        origin, v, {piece} = pieces[-1]
                        v = (new - origin) * v
                        change = {change}
                        del joins[count:], pieces[count + 1:]
                    joins.append(u)
                    pieces.append((u, 1.0 / step, {record_past}))
                    if not overlaps or change <= 0.25 * tolerance: break
                else:
                    error = 100 * allowed
                fault = None
            except (ArithmeticError, ValueError) as caught:
                error, fault = math.inf, caught
            if not error <= allowed:
                del joins[count:], pieces[count + 1:]
                h, growth = step * (0.85 * (allowed / error) ** 0.1 if error < 1e7 * allowed else 0.17), 1.0
                continue
            if new >= wanted:
                {quartic_all}
                kept.append((u, 1.0 / step, {record_all}))
                wanted = times[bisect(times, new)]
            {advance}
            size# = grown#
            if size# > peak#: peak# = size#
            u = new
            if u == end: break
            factor = 0.85 * (allowed / error) ** 0.1 if error else growth
            h, growth = step * (factor if factor < growth else growth), 4.0
        return u, h, [{y}], [{peaks}], used, None

    return slope, march
"""

_QUARTIC = """\
rise, a#, b = n# - y#, step * k1_#, step * k7_#
e# = step * ({})
b#, c#_ = 3.0 * rise - 2.0 * a# - b + e#, a# + b - 2.0 * (rise + e#)"""
_VALUE = "q0_# + v * (q1_# + v * (q2_# + v * (q3_# + v * q4_#)))"
_PIECE = "q0_#, q1_#, q2_#, q3_#, q4_#"


def compile_stepper(model: Model, terms: Terms) -> Callable[..., Any]:
    """The function ``bind``, which takes the numbers of one run and returns ``slope`` and ``march``."""
    states = range(len(model.states))
    recorded = [model.states.index(state) for state in terms.recorded]
    windows = range(len(terms.windows))
    # An integrand that is more than a state is followed as well, so that the steps resolve it.
    watched = {j: term.args[0] for j, term in enumerate(terms.windows) if not term.args[0].is_Symbol}
    outputs = range(len(states) + len(watched))
    constants, body, rates = _rates(model, terms, [*terms.rates, *watched.values()], recorded)

    stages = [f"m{j} = integral{j}(past, lows, {', '.join(map(_time, range(1, 6)))})" for j in windows]
    for stage in range(1, 7):
        point = _each(f"y# + step * ({_sum(RK45.A[stage] if stage < 6 else RK45.B)})", states)
        if stage == 6:
            stages += [f"n{i} = {value}" for i, value in enumerate(point)]
            point = _each("n#", states)
        arguments = ", ".join([_time(stage), *point, *_each(f"m#[{min(stage, 5) - 1}]", windows)])
        stages.append(f"{_list(f'k{stage + 1}_#', outputs)} = rates({arguments})")
    errors = _each(f"r# = ({_sum(RK45.E)}) / scale#", states)
    for i, j in enumerate(watched, len(states)):
        width = f"max(integral{j}.width, step)"
        scale = f"{width} * (abs(k1_#) + abs(k4_#) + abs(k7_#) + margin#)"
        errors += _each(f"r# = ({_sum(RK45.E)}) / ({scale})", [i])
    errors.append(f"error = step * step * ({' + '.join(_each('r# * r#', outputs))})")
    limits = [f"h = min(h, integral{j}.longest_step(past, u) + 64 * least)" for j in windows]
    for j in range(len(terms.lags)):
        limits += [
            f"i = bisect(joins, u - d{j}) + {SPAN}",
            f"if i < len(joins) and joins[i] < u + h - d{j}: h = joins[i] - (u - d{j}) + 64 * least",
        ]
    quartic = _QUARTIC.format(_sum(RK45.P[:, 3])).splitlines()
    advance = _each("y# = n#", states) + _each("k1_# = k7_#", outputs)
    advance += _each("peak# = max(peak#, abs(k7_#))", outputs[len(states) :])
    fields: dict[str, Any] = {
        "parameters": _list("p#", range(len(model.parameters))),
        "delays": _list("d#", range(len(terms.lags))),
        "integrals": _list("integral#", windows),
        "arguments": _list("x#", states) + _list("m#", windows),
        "constants": constants,
        "body": body,
        "rates": ", ".join(rates),
        "y": _list("y#", states),
        "margins": _list("margin#", outputs),
        "peaks": _list("peak#", outputs),
        "k1": _list("k1_#", outputs),
        "line": _list("y#, k1_#, 0.0, 0.0, 0.0", recorded),
        "limits": limits,
        "stages": stages,
        "errors": errors,
        "piece": _list(_PIECE, recorded),
        "change": " + ".join(_each(f"abs({_VALUE} - n#) / scale#", recorded)) or "0.0",
        "advance": advance,
    }
    for kind, indices in (("past", recorded), ("all", states)):
        fields[f"quartic_{kind}"] = [line.replace("#", str(i)) for i in indices for line in quartic]
        fields[f"record_{kind}"] = _list("y#, a#, b#, c#_, e#", indices)
    return define(_fill(fields, states), "bind")


def _rates(
    model: Model, terms: Terms, expressions: list[sp.Expr], recorded: list[int]
) -> tuple[list[str], list[str], list[str]]:
    """Statements to run once, statements to run at each stage, and the code of each expression."""
    names = {state: f"x{i}" for i, state in enumerate(model.states)}
    names.update({symbol: f"m{j}" for j, symbol in enumerate(terms.windows.values())})
    guard = f"if {{0}} < {FLOOR} and {{0}} > lows[{{1}}]: {{0}} = 0.0"
    body = [guard.format(f"x{i}", i) for i in range(len(model.states))]
    for j, lagged in enumerate(terms.lags.values()):
        indices = [model.states.index(state) for state in lagged]
        names.update({symbol: f"x{i}_{j}" for i, symbol in zip(indices, lagged.values(), strict=True)})
        body += [
            f"if d{j}:",
            f"    v = u - d{j}",
            f"    origin, w, {_list(_PIECE, recorded)} = pieces[bisect(joins, v)]",
            "    v = (v - origin) * w",
            *_each(f"    x#_{j} = {_VALUE}", indices),
            *_each("    " + guard.format(f"x#_{j}", "#"), indices),
            "else:",
            *(_each(f"    x#_{j} = x#", indices) or ["    pass"]),
        ]
    if any(expr.has(t) for expr in expressions):
        body.append("t = start + u")
    code = Statements({symbol: f"p{i}" for i, symbol in enumerate(model.parameters)}, {**names, t: "t"})
    rates = [code.name(expr) for expr in expressions]
    return code.once, body + code.each_time, rates


def _fill(fields: dict[str, Any], states: range) -> str:
    """The template with its fields filled. A field that has a line to itself is a list of statements."""
    lines = []
    for line in _TEMPLATE.splitlines():
        line = line.partition("  # ")[0]
        if block := re.fullmatch(r"( *)\{(\w+)\}", line):
            lines += [block[1] + statement for statement in fields[block[2]]]
        else:
            lines += _each(line, states) if "#" in line else [line.format_map(fields)]
    return "\n".join(lines)


def _each(pattern: str, indices: Iterable[int]) -> list[str]:
    return [pattern.replace("#", str(i)) for i in indices]


def _list(pattern: str, indices: Iterable[int]) -> str:
    return "".join(_each(pattern + ", ", indices))


def _sum(weights: Iterable[float]) -> str:
    return " + ".join(f"{float(weight)!r} * k{stage}_#" for stage, weight in enumerate(weights, 1) if weight)


def _time(stage: int) -> str:
    return f"u + {float(RK45.C[stage])!r} * step" if stage < 5 else "last"
