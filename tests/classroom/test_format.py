"""A class folder that version 0.1.0 (commit 3e199f3) made, graded and marked opens whole.

Its master is a lecturer's own. The tests in it call functions, and look into formulas, models, runs,
tables, figures and classes. Ada handed in the solution, Bo a faulty one, and Cy nothing.
"""

import json
import shutil
from pathlib import Path


def test_format_1_is_graded_again_with_the_same_marks(course):
    root = course.root
    shutil.unpack_archive(Path(__file__).with_name("format-1.zip"), root)

    def remarks():
        results = [json.loads(path.read_bytes()) for path in sorted(root.glob("autograded/*/own/own.json"))]
        return [mark["remarks"] for result in results for mark in result.get("marks", {}).values()]

    kept = [
        "class.json",
        "grades.csv",
        "masters/*",
        *(f"{d}/*/own/*" for d in ("release", "submitted", "feedback")),
    ]
    before = {path: path.read_bytes() for pattern in kept for path in root.glob(pattern)}
    said, run = remarks(), (root / "autograded/ada/own/own.json").read_bytes()
    assert course.run(name="own") == 0
    assert (root / "autograded/ada/own/own.json").read_bytes() != run  # old marks could be forged
    assert remarks() == said and sum(map(len, said)) == 44
    assert {path: path.read_bytes() for path in before} == before
    assert [(row["status"], row["score"]) for row in course.rows()] == [
        ("ok", "25.5"),
        ("unmarked", "11"),
        ("missing", ""),
    ]
    assert "Say why S is monotone." in (root / "feedback/ada/own/own.html").read_text(encoding="utf-8")
    assert not list(root.glob("grades-edited*"))

    course.mark("bo", 2, name="own")
    assert course.run(name="own") == 0
    assert [row["score"] for row in course.rows()] == ["25.5", "13", ""]
    assert "Cy Example" in (root / "overview.html").read_text(encoding="utf-8")
