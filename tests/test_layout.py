"""The package's imports run one way, and the book documents all that is public."""

import ast
import re
import subprocess
import sys
from importlib.util import resolve_name
from pathlib import Path

import pytest

import epicourse as ec
from epicourse.publishing._execution import NEVER_RUN
from tools.plant_package import FAULTS

ROOT = Path(__file__).parents[1]
BASE = {"_errors", "_lazy", "_inputs", "_palette", "_types"}
MAY_IMPORT = {
    **dict.fromkeys(BASE, BASE),
    "model": BASE,
    "catalogue": BASE | {"model"},
    "solvers": BASE | {"model"},
    **{name: BASE | {"model", "solvers"} for name in ("analysis", "inference", "display")},
    "live": BASE | {"model", "catalogue", "solvers", "display"},
    "data": BASE,
    "_written": set(),
    "publishing": {"_written"},
    "classroom": {"_written", "data", "__init__"},
    "cli": {"publishing", "classroom"},
}
AT_CALL_TIME = "epicourse.display._diagram.draw_diagram"  # by Model.diagram, the one way back
MODULES = [path for path in sorted((ROOT / "epicourse").rglob("*.py")) if path != Path(ec.__file__)]


def imported(path):
    """The parts of the package that a file imports, at its top or inside functions."""
    package = ".".join(path.relative_to(ROOT).parent.parts)
    names = []
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            names += [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            module = resolve_name("." * node.level + (node.module or ""), package)
            names += [f"{module}.{alias.name}" for alias in node.names]
    names = [name for name in names if name != AT_CALL_TIME]
    return {(name + ".__init__").split(".")[1] for name in names if name.split(".")[0] == "epicourse"}


@pytest.mark.parametrize("part", sorted({p.relative_to(ROOT).with_suffix("").parts[1] for p in MODULES}))
def test_imports_run_one_way(part):
    files = [path for path in MODULES if path.relative_to(ROOT).with_suffix("").parts[1] == part]
    wrong = {path.name: imported(path) - MAY_IMPORT[part] - {part} for path in files}
    assert not any(wrong.values()), wrong


def test_other_parts_know_a_model_only_by_its_structure():
    outside = [path for path in MODULES if path.parent.name != "model"]
    assert not [path.name for path in outside if re.search(r"(?<!\.\.)model\._\w", path.read_text("utf-8"))]


def test_the_import_finder_sees_relative_imports():
    assert {"model", "solvers"} <= imported(ROOT / "epicourse/inference/_objective.py")


def test_chapters_cannot_depend_on_what_the_cache_of_outputs_ignores():
    code = "import sys; from epicourse import *; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout
    assert "epicourse.model" in loaded
    assert not [name for name in NEVER_RUN if f"epicourse.{Path(name).stem}" in loaded]


def test_each_fault_to_be_planted_finds_its_place():
    for _, name, right, _ in FAULTS:
        assert (ROOT / "epicourse" / name).read_text(encoding="utf-8").count(right) == 1, (name, right)


def test_the_reference_page_lists_exactly_the_public_names():
    page = (ROOT / "book/package.md").read_text(encoding="utf-8")
    listed = re.findall(r"^\.\. (?:auto\w+|data):: (?:epicourse\.)?(\w+)", page, re.MULTILINE)
    assert sorted(listed) == sorted(ec.__all__)
