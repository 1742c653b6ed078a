"""The Dormand-Prince 5(4) pair with its quartic interpolant, written out as Python on floats for one model.

In the generated code u is the time since the start. State number i is y{i} before a step and n{i} after it,
and k3_{i} is its rate at stage 3. A line of the template with # in it is repeated for each state.
"""

import re
from collections.abc import Callable, Iterable
from typing import Any

import sympy as sp
from scipy.integrate import RK45

from ...model._codegen import define, scalar_code
from ...model._model import Model
from ...model._symbols import t
from .._ordinary import FLOOR
from ._past import SPAN
from ._terms import Terms

_TEMPLATE = """
from bisect import bisect

def bind(parameters, start, delays, integrals, past, lows, times, kept, tolerance, nearest, longest):
    [{parameters}] = parameters
    [{delays}] = delays
    [{integrals}] = integrals
    joins, pieces, allowed = past.joins, past.pieces, (tolerance / 2) ** 2
    {constants}

    def slope(now, state):
        [{x}] = state
        {slope}
        return [{k1}]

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
                for _ in (0, 1, 2, 3, 4, 5, 6, 7):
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
                {quartic_rest}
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
_RECORD = "y#, a#, b#, c#_, e#"
_VALUE = "q0_# + v * (q1_# + v * (q2_# + v * (q3_# + v * q4_#)))"
_PIECE = "q0_#, q1_#, q2_#, q3_#, q4_#"


def compile_stepper(model: Model, terms: Terms, shown: int) -> Callable[..., Any]:
    """The function ``bind``, which takes the numbers of one run and returns ``slope`` and ``march``.

    Only the first ``shown`` states are kept for output.
    """
    states = range(len(model.states))
    recorded = [model.states.index(state) for state in terms.recorded]
    windows = range(len(terms.windows))
    # An integrand that is more than a state is followed as well, so that the steps resolve it.
    watched = {j: term.args[0] for j, term in enumerate(terms.windows) if not term.args[0].is_Symbol}
    outputs = range(len(states) + len(watched))
    constants, body, rates = _rates(model, terms, [*terms.rates, *watched.values()])

    def evaluation(stage: int) -> list[str]:
        return [
            *_lookups(model, terms, recorded, stage),
            *body,
            *(f"k{stage + 1}_{i} = {f}" for i, f in enumerate(rates)),
        ]

    stages = [f"memory{j} = integral{j}(past, lows, {', '.join(map(_time, range(1, 6)))})" for j in windows]
    for stage in range(1, 7):
        weights, target = (RK45.A[stage], "x#") if stage < 6 else (RK45.B, "x# = n#")
        stages += _each(f"{target} = y# + step * ({_sum(weights)})", states)
        if stage < 6:
            stages += [f"now = {_time(stage)}", *_each(f"m# = memory#[{stage - 1}]", windows)]
        stages += evaluation(stage)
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
        "constants": constants,
        "x": _list("x#", states),
        "slope": [*_each("[m#] = integral#(past, lows, now)", windows), *evaluation(0)],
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
        "record_past": _list(_RECORD, recorded),
        "record_all": _list(_RECORD, states[:shown]),
    }
    for kind, indices in (("past", recorded), ("rest", [i for i in states[:shown] if i not in recorded])):
        fields[f"quartic_{kind}"] = [line.replace("#", str(i)) for i in indices for line in quartic]
    return define(_fill(fields, states), "bind")


def _rates(model: Model, terms: Terms, expressions: list[sp.Expr]) -> tuple[list[str], list[str], list[str]]:
    """Statements to run once, statements to run at each stage, and the code of each expression."""
    fixed = {symbol: f"p{i}" for i, symbol in enumerate(model.parameters)}
    parts = sp.Tuple(*(expr for expr in expressions if not expr.has(sp.Piecewise))).atoms(sp.Pow, sp.Function)
    hoisted = [part for part in sp.ordered(parts) if part.free_symbols <= fixed.keys()]
    once, codes = scalar_code(hoisted, fixed)
    slots = {part: sp.Dummy() for part in hoisted}
    names = {**fixed, t: "t", **{slot: f"fixed{i}" for i, slot in enumerate(slots.values())}}
    names.update({state: f"x{i}" for i, state in enumerate(model.states)})
    names.update({symbol: f"m{j}" for j, symbol in enumerate(terms.windows.values())})
    for j, lagged in enumerate(terms.lags.values()):
        names.update({symbol: f"x{model.states.index(state)}_{j}" for state, symbol in lagged.items()})
    body, rates = scalar_code([expr.xreplace(slots) for expr in expressions], names)
    clock = ["t = start + now"] if any(expr.has(t) for expr in expressions) else []
    return [*once, *(f"fixed{i} = {code}" for i, code in enumerate(codes))], clock + body, rates


def _lookups(model: Model, terms: Terms, recorded: list[int], stage: int) -> list[str]:
    """Statements that read the lagged states. The stages of a step mostly read the same piece."""
    guard = f"if {{0}} < {FLOOR} and {{0}} > lows[#]: {{0}} = 0.0"
    lines = _each(guard.format("x#"), range(len(model.states)))
    for j, lagged in enumerate(terms.lags.values()):
        indices, own = [model.states.index(state) for state in lagged], f"_#_{j}"
        lines += [f"if not d{j}:", *(_each(f"    x#_{j} = x#", indices) or ["    pass"])]
        if stage < 6:  # the last stage is at the time of the one before
            lines += [
                "else:",
                f"    v = now - d{j}",
                f"    if {f'v >= edge{j}' if stage > 1 else True}:",
                "        i = bisect(joins, v)",
                f"        origin{j}, w{j}, {_list(_PIECE.replace('_#', own), recorded)} = pieces[i]",
                f"        edge{j} = joins[i] if i < len(joins) else math.inf",
                f"    v = (v - origin{j}) * w{j}",
                *_each(f"    x#_{j} = {_VALUE.replace('_#', own)}", indices),
                *_each("    " + guard.format(f"x#_{j}"), indices),
            ]
    return lines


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
