"""The cost of an SEIR model with many age groups: building it, running it for a year, and its R0.

Each run is held against the same equations written by hand with NumPy.
"""

import sys
from time import process_time

import numpy as np
import sympy as sp
from scipy.integrate import odeint

import epicourse as ec

BETA, EPSILON, GAMMA = 0.4, 0.3, 0.2


def measure(n: int, *, living: bool = False) -> str:
    """A row of the table. With ``living``, each group's size is the sum of its compartments."""
    random = np.random.default_rng(n)
    contacts, sizes = random.uniform(0, 2 / n, (n, n)), random.uniform(1e4, 1e6, n)
    times, seed = np.arange(366.0), np.eye(n)[0]
    clock = [process_time()]
    (beta, epsilon, gamma), (S, E, I) = (
        ec.symbols("beta epsilon gamma"),
        (ec.symbols(f"{x}:{n}") for x in "SEI"),
    )
    R = ec.symbols(f"R:{n}")
    totals = [sum(group) for group in zip(S, E, I, R, strict=True)] if living else sizes
    flows = []
    for a in range(n):
        force = beta * sp.Add(*(contacts[a, b] * I[b] / totals[b] for b in range(n)))
        flows.append(ec.Flow(S[a], E[a], force * S[a], infection=True))
        flows += [ec.Flow(E[a], I[a], epsilon * E[a]), ec.Flow(I[a], R[a], gamma * I[a])]
    model, parameters = ec.Model(flows), {beta: BETA, epsilon: EPSILON, gamma: GAMMA}
    clock.append(process_time())
    run = ec.simulate(model, parameters, {**dict(zip(S, sizes - seed, strict=True)), I[0]: 1}, times)
    clock.append(process_time())
    value = ec.r0(model, parameters, at=dict(zip(S, sizes, strict=True)))
    clock.append(process_time())

    def rates(y: np.ndarray, _: float) -> np.ndarray:
        s, e, i = y.reshape(3, n)
        new = BETA * s * (contacts @ (i / sizes))
        return np.concatenate([-new, new - EPSILON * e, EPSILON * e - GAMMA * i])

    peer = odeint(rates, np.concatenate([sizes - seed, 0 * seed, seed]), times, rtol=1e-9, atol=1e-12)
    assert np.abs(run[I[-1]] - peer[:, -1]).max() < 1e-6 * peer[:, -1].max()
    assert np.isclose(value, BETA / GAMMA * np.abs(np.linalg.eigvals(contacts)).max())
    seconds = [*np.diff(clock), clock[-1] - clock[0]]
    return f"| {n} | {'sums' if living else 'constants'} | {' | '.join(f'{x:.2f}' for x in seconds)} |"


def main() -> None:
    print("| Groups | Their sizes | Build (s of CPU) | Run | R0 | In all |\n|---|---|---|---|---|---|")
    for n in [int(word) for word in sys.argv[1:]] or [16, 85, 160]:
        for living in (False, True):
            print(measure(n, living=living), flush=True)


if __name__ == "__main__":
    main()
