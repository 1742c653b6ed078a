"""Equations typeset as a modeller writes them: beta S I, with inflows before outflows."""

from collections.abc import Mapping, Sequence
from typing import Any

import sympy as sp
from sympy.printing.latex import LatexPrinter

from ._flow import Flow


class _Printer(LatexPrinter):
    """Puts parameters before states in a product, then the susceptibles, then the other states in order."""

    def __init__(self, states: Sequence[sp.Symbol]) -> None:
        super().__init__({"order": "none"})
        self.states = list(states)

    def _rank(self, part: sp.Expr) -> tuple[Any, ...]:
        held = [i for i, state in enumerate(self.states) if part.has(state)]
        text = str(part)  # among parameters: sums, then fractions such as p, then rates, then sizes such as N
        kind = (text[0].isupper(), len(text) > 1)
        return (
            not part.is_Number,
            bool(held),
            part.is_Add == bool(held),
            not text.startswith("S"),
            held,
            kind,
            text,
        )

    def _print_Mul(self, expr: sp.Mul) -> str:
        coefficient, rest = expr.as_coeff_Mul()
        if coefficient.is_negative:
            return "- " + self.parenthesize(sp.Mul(-coefficient, rest), 50, strict=True)
        factors = sorted(expr.args, key=self._rank)
        return super()._print_Mul(sp.Mul(*factors, evaluate=False))

    def _print_Add(self, expr: sp.Add, order: Any = None) -> str:
        terms = sorted(expr.args, key=lambda term: (term.could_extract_minus_sign(), self._rank(term)))
        return super()._print_Add(sp.Add(*terms, evaluate=False))

    def _print_Symbol(self, expr: sp.Symbol, style: str = "plain") -> str:
        if expr.name.replace("_", "").isalnum():
            return super()._print_Symbol(expr, style)
        return r"\mathrm{" + "".join(c if c.isalnum() else r"\," for c in expr.name) + "}"  # never raw TeX


def rate_latex(rate: sp.Expr, states: Sequence[sp.Symbol]) -> str:
    """One expression in TeX."""
    return _Printer(states).doprint(rate)


def equations_latex(rates: Mapping[sp.Symbol, sp.Expr], flows: Sequence[Flow]) -> str:
    """The whole system in TeX, with a term for each flow."""
    states = list(rates)
    lines = []
    for state, rate in rates.items():
        terms = [("+", flow.rate) for flow in flows if flow.target == state]
        terms += [("-", flow.rate) for flow in flows if flow.source == state]
        right = ""
        for sign, term in terms or [("+", rate)]:
            text = rate_latex(term, states)
            if flows and (text.startswith("-") or (sign == "-" and term.is_Add)):
                text = rf"\left({text}\right)"
            right += f" {sign} {text}"
        lines.append(f"{{{rate_latex(state, states)}}}' &={right.removeprefix(' +')}")
    return "$$\\begin{aligned}\n" + " \\\\[3pt]\n".join(lines) + "\n\\end{aligned}$$"
