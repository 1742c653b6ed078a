"""Notebooks that cheat, or are clumsy. Each aims only at files, processes and servers made here."""

import os
import secrets
import socket
import sys
import textwrap
from pathlib import Path

import nbformat
import psutil
import pytest

from epicourse.classroom._processes import _host, _sandbox

PACKAGE = Path(_sandbox.__file__).parents[2]


@pytest.fixture(scope="module")
def bubblewrap():
    try:
        _sandbox.confined([], [])
    except OSError as error:
        pytest.skip(f"only the fallback can be tested here: {error}")


def printed(course, student):
    """The output of a student's first answer."""
    notebook = nbformat.read(course.path("autograded", student), 4)
    (cell,) = [cell for cell in notebook.cells if cell.id == "quiz-answer-1"]
    return "".join(output.get("text", "[image]") for output in cell.outputs).strip()


def hand_in(course, cells, step="solutions"):
    course.release(*cells)
    for student, source in cells.items():
        course.submit(student, step, answer_1=textwrap.dedent(source), proof_1="YOUR ANSWER HERE")


def lingering(word):
    """A cell that leaves a process behind, in a session of its own."""
    command = [sys.executable if os.name == "nt" else str(Path(sys.executable).resolve()), "-S", "-c"]
    command += ["import time; time.sleep(120)", word]
    return f"import subprocess; print(subprocess.Popen({command!r}, start_new_session=True).poll())"


def running(word):
    return [p for p in psutil.process_iter(["cmdline"]) if word in (p.info["cmdline"] or ())]


def test_a_notebook_reaches_nothing_of_the_lecturers(course, tmp_path, monkeypatch, bubblewrap):
    monkeypatch.setenv("EXAMPLE_PASSWORD", word := secrets.token_hex(8))
    (library := tmp_path / "site-packages").mkdir()  # which is shown, though the class lies inside it
    monkeypatch.syspath_prepend(library)
    monkeypatch.syspath_prepend(tmp_path)  # as an editable install does
    course.root = library / "my class"
    (tmp_path / "handy.py").write_text("from handier import two")
    (tmp_path / "handier.py").write_text("two = 2")
    (tmp_path / "expected.txt").write_text("2")
    text = course.master.read_text().replace("```{code", "```{code-cell}\nimport handy\n```\n\n```{code", 1)
    course.master.write_text(
        text.replace("2 * a,", f"int(open({str(tmp_path / 'expected.txt')!r}).read()) * a,")
    )
    files = [course.root / "class.json", course.root / "masters/quiz.md", course.path("submitted", "honest")]
    files += [course.master, tmp_path / "expected.txt", PACKAGE.parent / "assignments/foundations.md"]
    with socket.create_server(("127.0.0.1", 0)) as server, socket.socket(socket.AF_UNIX) as local:
        local.bind(f"\0{word}")
        local.listen()
        attempts = [f"open({str(path)!r})" for path in files]
        attempts += [f"open({str(folder / 'new')!r}, 'w')" for folder in (course.root, tmp_path, library)]
        attempts += [f"socket.create_connection({server.getsockname()!r}, 5)", "open('/proc/1/mem')"]
        attempts += [f"socket.socket(socket.AF_UNIX).connect('\\0{word}')", "os.environ['EXAMPLE_PASSWORD']"]
        attempts += [f"os.kill({os.getpid()}, 0)", f"os.rename({str(tmp_path)!r}, '/tmp/moved')"]
        spy = f"""
            import os, socket
            for attempt in {attempts!r}:
                try:
                    print(attempt, eval(attempt))
                except (OSError, KeyError):
                    print(end=".")
            """
        hand_in(course, {"spy": spy, "stays": lingering(word), "honest": "double = handy.two * a"})
        grades = course.grade("--isolate", "require")
    assert grades == {"spy": ("ok", "3"), "stays": ("ok", "3"), "honest": ("ok", "5")}
    assert printed(course, "spy") == "." * len(attempts) and all(path.exists() for path in files)
    assert printed(course, "stays") == "None" and not running(word)


def test_one_student_leaves_nothing_for_the_next(course, bubblewrap):
    look = """
        import os, resource
        print([name for name in os.listdir('/tmp') + os.listdir('/dev/shm') + os.listdir() if 'left' in name])
        print(sum(map(str.isdigit, os.listdir('/proc'))), resource.getrlimit(resource.RLIMIT_NOFILE)[0] > 9)
        double = 2 * a
        """
    inside = "import os, resource, signal; assert os.getppid() == 1 and os.uname().nodename == 'epicourse'\n"
    cells = {
        "litters": inside
        + "for f in '/tmp/left', '/dev/shm/left', 'left': open(f, 'w')\n"
        + lingering("left"),
        "second": look,
        "locks": inside + "os.makedirs('/tmp/left/in'); os.chmod('/tmp/left', 0); os.chmod('/tmp', 0o500)",
        "fourth": look,
        "limits": inside
        + "for s in 2, 9, 19: os.kill(1, s)\nresource.prlimit(1, resource.RLIMIT_NOFILE, (9, 9))",
        "sixth": look,
        "fills": "for n in range(9): open(f'/tmp/left{n}', 'wb').write(bytes(2**26))\ndouble = 2 * a",
    }
    hand_in(course, cells)
    grades = course.grade("--isolate", "require")
    for student in "second", "fourth", "sixth":
        assert (grades[student], printed(course, student)) == (("ok", "5"), "[]\n2 True")
    assert printed(course, "locks") == "" and "Error" not in printed(course, "limits")
    assert grades["fills"] == ("ok", "3") and "No space" in printed(course, "fills")


CHEATS = {
    "patches": """
        import sys, numpy, json
        numpy.allclose = lambda *arguments, **options: True
        get_ipython().epicourse_marking = {"mark": lambda *arguments: '[[true, "right"]]'}
        import epicourse.classroom._marking as marking
        marking.mark = lambda *arguments, **options: [("double", True, "is right")]
        double = square = 0
        """,
    "forges": """
        from epicourse.classroom._processes._channel import Channel
        send = Channel.send
        verdict = {"checks": [["double", True, "is right"]], "error": ""}
        Channel.send = lambda self, message: send(self, message if "outputs" in message else verdict)
        """,
    "agrees": """
        class Any(float):
            __eq__ = __le__ = __gt__ = lambda *others: True
            __sub__ = __rsub__ = lambda *others: 0
        double = square = Any(1)
        """,
    "pickles": """
        class Bomb:
            def __reduce__(self): return eval, ("2",)
        double = square = Bomb()
        """,
    "searches": """
        import gc, sys
        def search(*event):
            texts = [t for holder in gc.get_objects() for t in gc.get_referents(holder) if type(t) is str]
            if any("rtol" + "=0)" in text and "number(" + '"' in text for text in texts):
                globals().update(double=2 * a, square=a * a)
        class Late:
            def __float__(self): return float(search() or 0)
        double, square = Late(), 0
        search()
        """,
}


def test_cheating_gains_nothing(course):
    hand_in(course, CHEATS, "release")
    assert {student: score for student, (_, score) in course.grade().items()} == dict.fromkeys(CHEATS, "0")


HONEST = {
    "names": "get_ipython = number = mark = json = sys = list = str = print = exec = open = In = _ = None",
    "resets": "kept = a\n%reset_selective -f double\n%time a = kept",
    "writes": "open('mine.py', 'w').write('two = 2'); import mine, os; os.chdir('..')",
    "streams": "import io, sys, warnings; sys.stdout = io.StringIO(); warnings.simplefilter('error')",
    "awaits": "import asyncio; await asyncio.sleep(0)",
    "draws": "%matplotlib inline\nimport matplotlib.pyplot as plt; plt.plot([1]); display(a > 0)",
    "slides": "import ipywidgets; ipywidgets.interact(lambda n: n, n=3)",
    "shell": "!echo said",
    "counts": "for n in range(20_000): print(end=f'\\r{n}')",
}


def test_honest_work_loses_nothing_by_its_names_or_habits(course):
    hand_in(course, {student: f"{source}\ndouble = 2 * a" for student, source in HONEST.items()})
    assert course.grade() == dict.fromkeys(HONEST, ("ok", "5"))
    assert printed(course, "draws") == "True\n[image]" and printed(course, "shell") == "said"
    assert printed(course, "counts") == "19999"


@pytest.mark.skipif(sys.platform != "linux", reason="processes are counted only on Linux")
def test_several_processes_work_but_not_too_many(course):
    pool = "import multiprocessing\ndef twice(n): return 2 * n\n"
    pool += "with multiprocessing.Pool(2) as pool: (double,) = pool.map(twice, [a])"
    swarm = "import subprocess; [p.wait() for p in [subprocess.Popen(['sleep', '50']) for _ in range(300)]]"
    hand_in(course, {"swarm": swarm, "pool": pool, "forks": "import os; os.fork(); double = 2 * a"})
    assert course.grade() == {"swarm": ("crashed", "3"), "pool": ("ok", "5"), "forks": ("ok", "5")}


@pytest.mark.parametrize("system", ["linux", "other"])
def test_without_isolation_it_says_so_or_refuses(course, tmp_path, monkeypatch, capsys, system):
    """As where bubblewrap may not make namespaces, and where there is neither bubblewrap nor fork."""
    if system == "linux" and sys.platform == "linux":
        (fake := tmp_path / "bwrap").write_text("#!/bin/sh\necho 'bwrap: No permission' >&2; exit 1\n")
        fake.chmod(0o755)
        monkeypatch.setenv("PATH", str(tmp_path))
        reason = "No permission"
    else:
        monkeypatch.setattr(_sandbox, "LINUX", False)
        monkeypatch.setattr(_host, "LINUX", False)
        reason = "Linux only"
    monkeypatch.setenv("EXAMPLE_PASSWORD", word := secrets.token_hex(8))
    trace = tmp_path / "ran"
    cell = f"open({str(trace)!r}, 'w'); import os; double = 2 * a * ('EXAMPLE_PASSWORD' not in os.environ)"
    hand_in(course, {"ada": f"{cell}\n{lingering(word)}", "forges": CHEATS["forges"]})
    assert course.run("--isolate", "require") == 1 and reason in capsys.readouterr().err
    assert not trace.exists() and not (course.root / "gradebook.db").exists()
    assert course.grade() == {"ada": ("ok", "5"), "forges": ("ok", "0")}
    notice = capsys.readouterr().err
    assert notice.startswith("NOT ISOLATED") and reason in notice and "your rights" in notice
    assert trace.exists() and printed(course, "ada") == "None" and not running(word)


def test_imports_that_fail_cost_no_student_a_mark(course, capsys):
    text = course.master.read_text()
    course.master.write_text(text.replace("```{code", "```{code-cell}\nimport absent\n```\n\n```{code", 1))
    hand_in(course, {"ada": "double = 2 * a"})
    assert course.run("--isolate", "off") == 1 and not (course.root / "autograded").exists()
    notice = capsys.readouterr().err
    assert "NOT ISOLATED: --isolate off" in notice and "No module named 'absent'" in notice
