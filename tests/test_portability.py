"""What differs on Windows and macOS, as far as any one system can show it."""

import ast
import multiprocessing
import os
import subprocess
import sys
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import pytest

import epicourse as ec

ROOT = Path(__file__).parents[1]
ASCII = {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}


def unencoded(source):
    """The lines that read or write a whole text file in the locale's encoding."""
    position = {"read_text": 0, "write_text": 1}
    return [
        call.lineno
        for call in ast.walk(ast.parse(source))
        if isinstance(call, ast.Call)
        and len(call.args) == position.get(getattr(call.func, "attr", None))
        and not any(keyword.arg == "encoding" for keyword in call.keywords)
    ]


def test_text_files_are_given_an_encoding():
    assert unencoded("p.read_text()\np.read_text('utf-8')\np.write_text(x)") == [1, 3]
    paths = [*ROOT.glob("epicourse/**/*.py"), *ROOT.glob("tools/*.py")]
    assert not {path.name: lines for path in paths if (lines := unencoded(path.read_bytes()))}


def test_notebooks_are_whole_in_a_locale_without_utf8(tmp_path):
    command = [sys.executable, "-m", "epicourse.cli", "notebooks", tmp_path / "my notes"]
    subprocess.run(command, env=os.environ | ASCII, check=True)
    assert "∎" in (tmp_path / "my notes/01-compartments.ipynb").read_text(encoding="utf-8")


def test_a_case_file_is_read_in_a_locale_without_utf8(tmp_path):
    (tmp_path / "cases.csv").write_bytes(
        "date,region,cases\n2021-03-01,Plzeň,4\n2021-03-01,Zlín,5\n".encode()
    )
    code = r"import epicourse as ec; print(*ec.read_cases('cases.csv', where={'region': 'Plze\u0148'}))"
    printed = subprocess.check_output([sys.executable, "-c", code], cwd=tmp_path, env=os.environ | ASCII)
    assert float(printed) == 4


def test_a_model_goes_to_a_spawned_process_and_its_run_comes_back():
    arguments = ec.catalogue.sir(), {"beta": 0, "gamma": 1, "N": 1}, {"I": 1}, [0, 1]
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        assert pool.submit(ec.simulate, *arguments).result()["I"][1] == pytest.approx(0.36787944)
