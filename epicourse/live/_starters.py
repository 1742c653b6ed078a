"""The catalogue's models as the laboratory's text. Only their numbers are written here."""

from collections.abc import Iterator
from dataclasses import dataclass
from inspect import signature

import sympy as sp
from sympy.printing.str import StrPrinter

from .. import catalogue
from ..model._delays import Lag, Memory
from ..model._model import Model

# Time is in days. The numbers are chosen to show each model's behaviour, and describe no real outbreak.
USUAL = "N=1000; beta=0.5; gamma=0.2; epsilon=0.25; xi=0.01; eta=0.02; mu=0.005; S=N - 1; I=1; end=150"
_FRACTIONS = "mu=0.02; Lambda=0.02; alpha=0.02; r=4; S=0.99; I=0.01; end=300"
OWN = {
    "si": ("SI", "end=40"),
    "sis": ("SIS", "end=60"),
    "sir": ("SIR", "end=80"),
    "sirs": ("SIRS: waning immunity", "end=400"),
    "siri": ("SIRI: relapse", ""),
    "seir": ("SEIR", ""),
    "seirs": ("SEIRS", "end=500"),
    "sliar": (
        "SLIAR: influenza",
        "beta=0.0006; delta=0.5 [0, 1]; kappa=0.5; p=0.67 [0, 1]; alpha=0.25; eta=0.25; f=0.98 [0, 1]; "
        "S=999; end=120",
    ),
    "seir_nonlinear": ("SEIR, nonlinear incidence", f"{_FRACTIONS}; p=1 [0.5, 2]; q=1 [0.5, 2]"),
    "delayed_sir": ("Delayed SIR", _FRACTIONS),
    "delayed_sir_with_deaths": ("Delayed SIR with deaths", _FRACTIONS),
    "delayed_seir": ("Delayed SEIR", _FRACTIONS),
    "delayed_sirs": (
        "SIRS, immunity of fixed length",
        "mu=0.001; alpha=0.001; b=0.003; K=1000; tau=40; S=1000; R=gamma*(1 - exp(-mu*tau))/mu; end=400",
    ),
    "dengue": (
        "Dengue",
        "N_h=1000; N_m=3000; m=0 [0, 2000]; b=0.7; beta_h=0.36 [0, 1]; beta_m=0.36 [0, 1]; gamma=0.33; "
        "mu_h=0.00004; mu_m=0.1; alpha_h=1 [0.5, 1]; alpha_m=1 [0.5, 1]; S_h=N_h - 1; I_h=1; S_m=N_m; end=80",
    ),
    "vaccination": ("Vaccination", "sigma=0.2 [0, 1]; p=0.3 [0, 1]; S=0.7*N - 1; S_p=0.3*N"),
    "treatment": ("Treatment", "alpha_T=0.1; delta_T=0.3 [0, 1]; gamma_T=0.3"),
    "seqijr": (
        "Quarantine and isolation",
        "alpha_Q=0.05; alpha_J=0.1; gamma_J=0.2; delta_E=0.3 [0, 1]; delta_Q=0.1 [0, 1]; delta_J=0.1 [0, 1]",
    ),
    "ross": (
        "Ross's malaria model",
        "N_h=1000; N_v=2000; b=0.3; beta_h=0.3 [0, 1]; beta_v=0.3 [0, 1]; gamma=0.05; mu_v=0.1; "
        "S_h=N_h - 1; I_h=1; S_v=N_v",
    ),
    "two_sexes": (
        "Two sexes",
        "N_f=500; N_m=500; beta_f=0.1; beta_m=0.06; gamma_f=0.02; gamma_m=0.05; S_f=N_f - 1; I_f=1; "
        "S_m=N_m; end=300",
    ),
    "age_groups": (
        "Two age groups",
        "N_1=250; N_2=750; beta_1_1=0.5; beta_1_2=0.15; beta_2_1=0.05; beta_2_2=0.25; gamma_1=0.2; "
        "gamma_2=0.2; S_1=N_1 - 1; I_1=1; S_2=N_2; end=100",
    ),
    "gamma_stages": ("Three infectious stages", "I_1=1; end=60"),
}
ARGUMENTS = {"age_groups": {"n": 2}, "gamma_stages": {"n": 3}}


@dataclass(frozen=True)
class Starter:
    name: str
    title: str
    flows: str
    values: str


class _Printer(StrPrinter):
    """The laboratory's spelling, with the parameters of a product before its compartments."""

    def __init__(self, model: Model) -> None:
        super().__init__()
        self.order_of = {state: i for i, state in enumerate(model.states)}

    def _print_Mul(self, product: sp.Mul) -> str:
        def place(factor: sp.Expr) -> int:
            held = [self.order_of[x] for x in factor.free_symbols if x in self.order_of]
            return min(held, default=-1) if factor.is_Symbol or not held else len(self.order_of) + min(held)

        if product.could_extract_minus_sign() and product.as_coeff_Mul()[0] < 0:
            return f"-{self._print(-product)}"
        factors = sorted(product.as_ordered_factors(), key=place)
        below = [factor for factor in factors if factor.is_Pow and factor.exp.is_negative]
        above = "*".join(self._factor(factor) for factor in factors if factor not in below)
        return "/".join([above or "1", *(self._factor(1 / factor) for factor in below)])

    def _factor(self, factor: sp.Expr) -> str:
        return f"({self._print(factor)})" if factor.is_Add else self._print(factor)

    def _print(self, expr: sp.Basic, **options: object) -> str:
        if isinstance(expr, Lag) and not expr.args[0].is_Symbol:
            return "lag({}, {})".format(*map(self._print, expr.args))
        if isinstance(expr, Memory):
            inside, weight, low, high = expr.args
            parts = (inside, weight(sp.Symbol("s")), low, high)
            return "memory({}, {}, {}, {})".format(*map(self._print, parts))
        return str(super()._print(expr, **options)).replace("**", "^")


def models() -> Iterator[tuple[str, str, Model, str]]:
    """Each model of the catalogue, and again with births if it can have them: name, title, model, numbers."""
    for name in sorted(catalogue.__all__, key=list(OWN).index):
        make, (title, numbers) = getattr(catalogue, name), OWN[name]
        yield name, title, make(**ARGUMENTS.get(name, {})), numbers
        if "births" in signature(make).parameters:
            yield f"{name}_births", f"{title}, with births", make(births=True), f"{numbers}; end=600"


def starters() -> list[Starter]:
    empty = Starter("nothing", "Nothing", "", "end = 100")
    return [empty, *(Starter(name, title, _flows(m), _values(m, own)) for name, title, m, own in models())]


def _flows(model: Model) -> str:
    printer = _Printer(model)
    return "\n".join(
        f"{flow.source or ''} {'=>' if flow.infection else '->'} {flow.target or ''}".strip()
        + f": {printer.doprint(flow.rate)}"
        for flow in model.flows
    )


def _values(model: Model, own: str) -> str:
    given = dict(pair.strip().split("=") for pair in f"{USUAL}; {own}".split(";") if pair.strip())
    meanings = model.meanings
    lines = [(f"{x} = {given[x.name]}", meanings.get(x.name)) for x in model.parameters]
    lines += [(f"{x}(0) = {given[x.name]}", meanings.get(x.name)) for x in model.states if x.name in given]
    if "alpha_h" in meanings:  # dengue, whose rates are raised to the order of their own equation
        lines += [(f"order({x}) = alpha_{x.name[-1]}", None) for x in model.states]
    elif not any(rate.has(Lag, Memory) for rate in model.equations.values()):
        lines.append(("order = 1", "below 1, the derivatives are Caputo's"))
    lines.append((f"end = {given['end']}", "last time"))
    width = min(max(len(line) for line, _ in lines), 20)
    return "\n".join(f"{line:{width}}  # {meaning}" if meaning else line for line, meaning in lines)
