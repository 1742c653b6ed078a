"""Plant wrong signs and factors in a copy of the package, and see that nbval fails a chapter for each.

python -m tools.plant_package
"""

import os
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

# The chapter that must notice, the file, the right code and the wrong.
FAULTS = [
    (1, "catalogue/_classical.py", "Flow(R, S, xi * R)", "Flow(R, S, 2 * xi * R)"),
    (1, "inference/_losses.py", "(counts - expected) ** 2", "(counts + expected) ** 2"),
    (3, "catalogue/_influenza.py", "(I + delta * A), inf", "(I - delta * A), inf"),
    (4, "analysis/thresholds/_radius.py", "K = (F * V.LUsolve", "K = (2 * F * V.LUsolve"),
    (5, "analysis/thresholds/_final_size.py", "start[groups] * np.exp(-z)", "start[groups] * np.exp(-2 * z)"),
    (7, "catalogue/_nonlinear.py", "Flow(None, S, mu)", "Flow(None, S, 2 * mu)"),
    (8, "analysis/compound/_compound.py", "(-1) ** (r + s)", "(-1) ** (r + s + 1)"),
    (11, "analysis/delay/_transforms.py", "= np.exp(-z[:, None] * lags)", "= np.exp(-2 * z[:, None] * lags)"),
    (15, "catalogue/_delayed.py", "sp.exp(-mu * tau) * lag", "sp.exp(mu * tau) * lag"),
    (16, "analysis/fractional/_calculus.py", "sp.gamma(power + 1) /", "sp.gamma(power + 2) /"),
    (
        18,
        "solvers/_fractional/_rules.py",
        "_power(d, a) - _power(d - 1, a)",
        "_power(d, a) + _power(d - 1, a)",
    ),
    (19, "catalogue/_dengue.py", "gamma**alpha_h * I_h", "2 * gamma**alpha_h * I_h"),
    (
        21,
        "analysis/thresholds/_reproduction.py",
        "np.maximum(np.linalg.inv(V), 0.0)",
        "np.maximum(np.linalg.inv(2 * V), 0.0)",
    ),
    (
        23,
        "solvers/_stochastic/_jumps.py",
        "self.random.standard_exponential(",
        "2 * self.random.standard_exponential(",
    ),
]


def failed_cell(chapter: int, name: str, right: str, wrong: str) -> str | None:
    """The first cell of the chapter that fails with the fault in place."""
    (page,) = Path("chapters").glob(f"*/{chapter:02}-*.md")
    with tempfile.TemporaryDirectory() as folder:
        for part in ("epicourse", "chapters"):
            shutil.copytree(part, Path(folder, part))
        for part in ("conftest.py", "pyproject.toml"):
            shutil.copy(part, folder)
        file = Path(folder, "epicourse", name)
        source = file.read_text(encoding="utf-8")
        if source.count(right) != 1:
            raise ValueError(f"{name} no longer holds {right!r} exactly once.")
        file.write_text(source.replace(right, wrong), encoding="utf-8")
        command = [sys.executable, "-m", "pytest", "-x", "-q", str(page)]
        environment = {**os.environ, "PYTHONPATH": folder}
        report = subprocess.run(
            command, cwd=folder, env=environment, capture_output=True, errors="replace"
        ).stdout
    found = re.search(r"^FAILED .*(Cell \d+)", report, re.MULTILINE)
    return found[1] if found else None


def main() -> int:
    missed = 0
    for fault in FAULTS:
        cell = failed_cell(*fault)
        print(f"Chapter {fault[0]}, {fault[3]}: {f'caught by {cell}' if cell else 'MISSED'}", flush=True)
        missed += cell is None
    return int(missed > 0)


if __name__ == "__main__":
    sys.exit(main())
