"""Plant a wrong sign or factor in each of a chapter's models and formulas, and list those that pass.

python -m tools.plant_formulas [CHAPTER.md ...]

The targets are the rate of every flow, and every SymPy formula that a check assigns. Each fault runs in a
fork of the process, from its own cell until a cell fails. So this needs Linux or macOS.
"""

import ast
import copy
import os
import signal
import sys
from collections.abc import Iterator
from contextlib import redirect_stdout
from pathlib import Path
from typing import Any

import jupytext
import matplotlib.pyplot as plt
import sympy as sp

import epicourse as ec

PATIENCE = 300  # seconds; a fault that makes a cell hang would also stop the build


def targets(tree: ast.Module, check: bool, names: dict[str, Any]) -> Iterator[ast.expr]:
    """``names`` are the variables after the cell has run."""
    for node in ast.walk(tree):
        if isinstance(node, ast.Call) and ast.unparse(node.func) == "ec.Flow":
            yield node.args[2]
    for line in tree.body if check else []:
        if isinstance(line, ast.Assign | ast.AugAssign) and isinstance(line.value, ast.BinOp):
            name = line.targets[0] if isinstance(line, ast.Assign) else line.target
            if isinstance(names.get(ast.unparse(name)), sp.Expr | sp.MatrixBase):
                yield line.value


def planted(tree: ast.Module, target: ast.expr) -> tuple[ast.Module, str]:
    """The cell with the target's first sum turned to a difference or the reverse, or else doubled."""
    wrong = copy.deepcopy(target)
    sums = (n for n in ast.walk(wrong) if isinstance(n, ast.BinOp) and isinstance(n.op, ast.Add | ast.Sub))
    if first := next(sums, None):
        first.op = ast.Sub() if isinstance(first.op, ast.Add) else ast.Add()
    else:
        wrong = ast.BinOp(ast.Constant(2), ast.Mult(), wrong)
    return ast.fix_missing_locations(copy.deepcopy(tree, {id(target): wrong})), ast.unparse(wrong)


def run(trees: list[ast.Module], names: dict[str, Any]) -> None:
    with open(os.devnull, "w") as silence, redirect_stdout(silence):
        for tree in trees:
            exec(compile(tree, "cell", "exec"), names)
            plt.close("all")


def passes(trees: list[ast.Module], names: dict[str, Any]) -> bool:
    if child := os.fork():
        return os.waitpid(child, 0)[1] == 0
    signal.alarm(PATIENCE)
    os.dup2(os.open(os.devnull, os.O_WRONLY), 2)
    try:
        run(trees, names)
    except BaseException:
        os._exit(1)
    os._exit(0)


def survivors(page: Path) -> tuple[int, list[str]]:
    """How many faults were planted, and those that no cell caught."""
    cells = [cell for cell in jupytext.read(page, fmt="md:myst").cells if cell.cell_type == "code"]
    trees = [ast.parse(cell.source) for cell in cells]
    names: dict[str, Any] = {"display": print}
    found = []
    for cell, tree in zip(cells, trees, strict=True):
        run([tree], names)
        found.append(list(targets(tree, "check" in cell.metadata.get("tags", []), names)))
    names, missed = {"display": print}, []
    for i, tree in enumerate(trees[: max((i + 1 for i, some in enumerate(found) if some), default=0)]):
        for target in found[i]:
            wrong, text = planted(tree, target)
            if passes([wrong, *trees[i + 1 :]], names):
                missed.append(f"{ast.unparse(target)}  ->  {text}")
        run([tree], names)
    return sum(map(len, found)), missed


def main() -> int:
    if not hasattr(os, "fork"):
        sys.exit("This tool forks, which Windows cannot. Run it under WSL, Linux or macOS.")
    plt.switch_backend("agg")
    os.environ["EPICOURSE_BOOK"] = "1"
    for name in ("explore", "live"):
        setattr(ec, name, lambda *args, **options: None)  # drawing takes most of a chapter's time
    pages = [Path(name) for name in sys.argv[1:]] or sorted(Path("chapters").glob("*/[!.]*.md"))
    total = 0
    for page in pages:
        count, missed = survivors(page)
        print(f"{page}: {count - len(missed)} of {count} caught", *missed, sep="\n  missed: ", flush=True)
        total += len(missed)
    return int(total > 0)


if __name__ == "__main__":
    sys.exit(main())
