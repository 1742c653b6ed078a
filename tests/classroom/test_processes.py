"""A student's process, without a class round it."""

import os
import sys
from contextlib import ExitStack

import pytest

from epicourse.classroom import _shell
from epicourse.classroom._processes._host import Host
from epicourse.classroom._processes._sandbox import unconfined


def run(*cells):
    """The reply to each cell."""
    host, replies = Host(unconfined(), _shell.__name__, ""), []
    try:
        with host.process() as student:
            for cell in cells:
                student.send({"cell": cell})
                replies.append(student.receive())
    finally:
        host.stop()
    return replies


def test_an_error_costs_none_of_ipythons_slow_tracebacks():
    spy = "made = []; get_ipython().InteractiveTB.structured_traceback = lambda *a, **k: made.append(1) or []"
    unprintable = "class Odd(Exception):\n    def __str__(self): return 1\nraise Odd"
    _, failed, odd, counted = run(spy, "1 / 0", unprintable, "len(made)")
    assert odd["error"] == "Odd: "
    assert failed["error"].startswith("ZeroDivisionError") and counted["outputs"] == [["text", "0\n"]]


@pytest.mark.skipif(sys.platform != "linux", reason="only there does a process inherit its socket")
def test_a_grader_with_many_jobs_may_have_over_1024_files_open():
    import resource

    limits = resource.getrlimit(resource.RLIMIT_NOFILE)
    with ExitStack() as stack:
        resource.setrlimit(resource.RLIMIT_NOFILE, (limits[1], limits[1]))
        stack.callback(resource.setrlimit, resource.RLIMIT_NOFILE, limits)
        for _ in range(1024):
            stack.enter_context(open(os.devnull, "rb"))
        assert run("1 + 1")[0]["outputs"] == [["text", "2\n"]]
