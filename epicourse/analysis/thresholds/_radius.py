"""The spectral radius of a next-generation matrix, as a formula."""

from math import gcd

import sympy as sp


def spectral_radius(F: sp.Matrix, V: sp.Matrix) -> sp.Expr:
    """That of F V^-1, from the compartments that the newly infected enter."""
    entered = [i for i in range(F.rows) if not F.row(i).is_zero_matrix]
    if not entered:
        return sp.S.Zero
    K = (F * V.LUsolve(sp.eye(V.rows)[:, entered]))[entered, :]
    blocks = K.applyfunc(sp.cancel).strongly_connected_components()
    return sp.Max(*(_perron_root(K[block, block]) for block in blocks))


def _factor(value: sp.Expr) -> sp.Expr:
    """Factor, but write a (1 - p) where SymPy would write -a (p - 1)."""
    factored = sp.factor(value)
    for part in sp.Mul.make_args(factored):
        if factored.could_extract_minus_sign() and part.is_Add and part.as_coeff_Add()[0].is_negative:
            return sp.Mul(-factored / part, -part)
    return factored


def _perron_root(K: sp.Matrix) -> sp.Expr:
    """The spectral radius of an irreducible non-negative matrix, which is its largest real eigenvalue."""
    if K.rows == 1:
        return sp.Add(*map(_factor, sp.Add.make_args(K[0, 0])))
    z = sp.Dummy("z")
    polynomial = sp.Poly([sp.cancel(c) for c in K.charpoly(z).all_coeffs()], z).terms_gcd()[1]
    period = gcd(*(power for (power,) in polynomial.monoms()))  # 2 for host and vector
    coefficients = polynomial.all_coeffs()[::period]
    if len(coefficients) == 2:
        return sp.root(_factor(-coefficients[1]), period)
    if len(coefficients) == 3:
        trace, determinant = -coefficients[1], coefficients[2]
        if K.rows == 2:
            spread = sp.factor(K[0, 0] - K[1, 1]) ** 2 + 4 * _factor(K[0, 1] * K[1, 0])
        else:
            spread = sp.factor(trace**2 - 4 * determinant)
        positive = {symbol: sp.Dummy(positive=True) for symbol in spread.free_symbols}
        root = sp.sqrt(spread.xreplace(positive)).xreplace({new: old for old, new in positive.items()})
        return sp.root((_factor(trace) + root) / 2, period)
    # factor_list takes neither floats among the coefficients nor a symbolic power below the line.
    top = sp.numer(sp.together(sp.nsimplify(polynomial.as_expr(), rational=True)))
    factors = [sp.Poly(factor, z) for factor, _ in sp.factor_list(top, z)[1]]
    factors = [factor for factor in factors if factor.degree() > 0]
    if all(factor.degree() == 1 for factor in factors):
        return sp.Max(*(sp.factor(-factor.nth(0) / factor.nth(1)) for factor in factors))
    raise ValueError(
        f"R0 is a root of a polynomial of degree {polynomial.degree()}, with no closed form of any use. "
        "Give numbers in parameters."
    )
