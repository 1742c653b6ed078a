"""The first process in a sandbox. It imports the libraries once, and forks a copy of itself for each student.

It never holds a student's work. When a copy ends, it kills whatever that started and empties the scratch
folders. If anything else has changed, it says so, and is replaced.
"""

import contextlib
import gc
import json
import os
import select
import shutil
import signal
import socket
import sys
import threading
from collections.abc import Callable
from importlib import import_module
from pathlib import Path
from typing import Any

import psutil

from ._channel import Channel

MEMORY = 4 * 2**30  # for all of a student's processes together
PROCESSES = 256
PARENT_DEATH_SIGNAL, DUMPABLE, SUBREAPER = 1, 4, 36  # options of prctl(2)

Serve = Callable[[Channel], None]


def _prctl(option: int, value: int) -> None:
    import ctypes

    if ctypes.CDLL(None).prctl(option, *map(ctypes.c_ulong, (value, 0, 0, 0))):
        raise OSError(f"prctl({option}) failed")


def limit_memory() -> None:
    """Make a list that grows for ever raise MemoryError, and not bring down the machine."""
    if sys.platform == "linux":
        import resource

        for kind, most in (resource.RLIMIT_DATA, MEMORY), (resource.RLIMIT_FSIZE, MEMORY // 16):
            now = resource.getrlimit(kind)[0]
            resource.setrlimit(kind, (most if now == resource.RLIM_INFINITY else min(most, now),) * 2)
        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        with contextlib.suppress(OSError):
            Path("/proc/self/oom_score_adj").write_text("1000", "ascii")


def _memory(process: psutil.Process, shared_once: bool) -> int:
    with contextlib.suppress(psutil.Error):
        if shared_once:
            return process.memory_full_info().pss
    with contextlib.suppress(psutil.Error):
        return process.memory_info().rss
    return 0


def _too_much() -> bool:
    family = psutil.Process().children(recursive=True)
    return len(family) > PROCESSES or all(
        sum(_memory(process, exact) for process in family) > MEMORY for exact in (False, True)
    )


def _end_descendants() -> None:
    """Orphans become this process's children, so none is left once it has no child."""
    while True:
        if os.getpid() == 1:  # in a sandbox, where this reaches all the others at once
            with contextlib.suppress(ProcessLookupError):
                os.kill(-1, signal.SIGKILL)
        else:
            for process in psutil.Process().children(recursive=True):
                with contextlib.suppress(psutil.Error):
                    process.kill()
        try:
            os.wait()
            while os.waitpid(-1, os.WNOHANG)[0]:
                pass
        except ChildProcessError:
            return


def _empty(folders: list[str]) -> None:
    for path in (path for folder in folders for path in Path(folder).iterdir()):
        if path.is_symlink() or not path.is_dir():
            with contextlib.suppress(OSError):
                path.unlink()
        elif not path.is_mount():
            shutil.rmtree(path, ignore_errors=True)


def _state(folders: list[str]) -> list[Any]:
    """All that one student could leave for the next."""
    me = psutil.Process()
    state = [me.nice(), me.ionice(), me.cpu_affinity(), os.sched_getscheduler(0)]
    state += [(sorted(os.listdir(f)), os.stat(f).st_mode, os.listxattr(f)) for f in folders]
    shared = ["sysvipc/shm", "sysvipc/msg", "sysvipc/sem", "keys"] * (os.getpid() == 1)
    return state + [
        path.read_bytes() for name in ("self/limits", *shared) if (path := Path("/proc", name)).exists()
    ]


def _fork(serve: Serve, control: socket.socket, descriptor: int, home: str) -> int:
    if child := os.fork():
        os.close(descriptor)
        return child
    try:
        control.close()
        os.setsid()
        _prctl(DUMPABLE, 1)
        _prctl(PARENT_DEATH_SIGNAL, signal.SIGKILL)
        signal.signal(signal.SIGINT, signal.default_int_handler)
        limit_memory()
        os.mkdir(work := os.path.join(home, "work"))
        os.chdir(work)
        serve(Channel(socket.socket(fileno=descriptor)))
    finally:
        os._exit(0)


def _supervise(serve: Serve, control: Channel, scratch: list[str]) -> None:
    """Each socket that arrives starts a copy, and the next byte ends it."""
    _prctl(SUBREAPER, 1)
    _prctl(DUMPABLE, 0)  # a copy cannot read or change this process's memory
    signal.signal(signal.SIGINT, signal.SIG_DFL)  # with no handler, a sandbox's first process gets no signal
    _empty(scratch)
    clean = _state(scratch)
    orders = select.poll()  # `select` takes no descriptor over 1023, and this one has its number from `grade`
    orders.register(control.socket, select.POLLIN)
    while descriptors := socket.recv_fds(control.socket, 1, 1)[1]:
        child = _fork(serve, control.socket, descriptors[0], scratch[0])
        try:
            while not orders.poll(200):
                if os.waitpid(child, os.WNOHANG)[0] or _too_much():
                    break
        finally:
            _end_descendants()
        _empty(scratch)
        if control.socket.recv(1):
            control.send(_state(scratch) == clean)


def _end_with_parent(lifeline: int) -> None:
    os.read(lifeline, 1)
    os._exit(1)


def main() -> None:
    """Reads its orders from standard input. Without `fork`, it serves one student itself."""
    orders = json.loads(sys.stdin.buffer.readline())
    lifeline = os.dup(0)
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    if "port" in orders:
        control = Channel(socket.create_connection(("127.0.0.1", orders["port"])))
        control.socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        control.send(orders["token"])
    else:
        control = Channel(socket.socket(fileno=orders["descriptor"]))
    gc.disable()  # imports make many objects and little garbage
    try:
        serve = import_module(orders["module"]).prepare(*orders["arguments"])
    except Exception as error:
        control.send(f"{type(error).__name__}: {error}")
        return
    gc.freeze()  # or each copy would touch, and so duplicate, every page
    gc.enable()
    control.send("")
    if "port" in orders:
        threading.Thread(target=_end_with_parent, args=[lifeline], daemon=True).start()
        limit_memory()
        serve(control)
    else:
        os.close(lifeline)
        _supervise(serve, control, orders["scratch"])
    os._exit(0)
