"""Start and stop the processes of `_server`, from the side of `epicourse grade`."""

import contextlib
import json
import secrets
import shutil
import socket
import subprocess
import tempfile
import threading
import time
from collections.abc import Iterator
from typing import Any

import psutil

from . import _server
from ._channel import Channel
from ._sandbox import LINUX, Sandbox, environment

START, END = 300, 30  # seconds


class Host:
    """Gives a fresh process for each student, in which ``module.prepare(*arguments)`` has been run.

    Windows has no fork, and the numerical libraries of macOS do not survive one. There a process costs a
    new Python, so a `trusted` one is kept for as long as nothing goes wrong in it.
    """

    def __init__(self, sandbox: Sandbox, module: str, *arguments: str, trusted: bool = False) -> None:
        self._sandbox, self._trusted = sandbox, trusted
        self._orders: dict[str, Any] = {"module": module, "arguments": arguments}
        self._process: subprocess.Popen[bytes] | None = None
        self._control: Channel | None = None
        self._home, self._closed, self._lock = "", False, threading.Lock()

    def _launch(self, orders: dict[str, Any], *descriptors: int) -> subprocess.Popen[bytes]:
        with self._lock:
            if self._closed:
                raise OSError("grading has stopped")
            self._home = "" if self._sandbox.scratch else tempfile.mkdtemp(prefix="epicourse-")
            scratch = self._sandbox.scratch or (self._home,)
            process = self._process = subprocess.Popen(
                self._sandbox.python(f"from {_server.__name__} import main; main()"),
                stdin=subprocess.PIPE,
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,
                bufsize=0,
                cwd=self._home or "/",
                env=environment(scratch[0], self._sandbox.path),
                pass_fds=descriptors,
                start_new_session=True,  # Ctrl-C is for `grade`, and must not look like a student's crash
            )
        assert process.stdin
        process.stdin.write(json.dumps(self._orders | orders | {"scratch": scratch}).encode() + b"\n")
        return process

    def _connect(self) -> Channel:
        if LINUX:
            ours, theirs = socket.socketpair()
            with theirs:
                self._launch({"descriptor": theirs.fileno()}, theirs.fileno())
            return Channel(ours)
        with socket.create_server(("127.0.0.1", 0)) as listener:  # Windows cannot hand a socket to a child
            token, deadline = secrets.token_hex(16), time.monotonic() + START
            process = self._launch({"port": listener.getsockname()[1], "token": token})
            listener.settimeout(1)
            while process.poll() is None and time.monotonic() < deadline:
                with contextlib.suppress(OSError):
                    channel = Channel(listener.accept()[0])
                    channel.socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                    channel.deadline = time.monotonic() + END
                    if channel.receive(100) == token:
                        return channel
        raise OSError("Python did not start")

    def _start(self) -> Channel:
        try:
            control = self._control = self._connect()
            control.deadline = time.monotonic() + START
            if fault := control.receive():
                raise OSError(fault)
        except OSError as error:  # the machine's fault, for which no student may lose marks
            self.stop()
            hint = " If they need files of yours, pass --isolate off." * bool(self._sandbox.wrapper)
            raise OSError(f"The assignment's imports could not be run: {error}.{hint}") from None
        return control

    @contextlib.contextmanager
    def process(self) -> Iterator[Channel]:
        """A channel to a fresh process. It and all that it started have ended when this returns."""
        control, reusable = self._control or self._start(), False
        try:
            if not LINUX:
                yield control
                reusable = self._trusted
                return
            ours, theirs = socket.socketpair()
            with ours:
                with theirs:
                    socket.send_fds(control.socket, [b"+"], [theirs.fileno()])
                try:
                    yield Channel(ours)
                finally:
                    with contextlib.suppress(OSError):
                        control.deadline = time.monotonic() + END
                        control.socket.sendall(b"-")
                        reusable = control.receive() is True
        finally:
            if not reusable:
                self.stop()

    def stop(self, *, for_good: bool = False) -> None:
        """End every process. Another thread may be using one, and then finds its channel closed."""
        with self._lock:
            self._closed |= for_good
            process, control, self._process, self._control = self._process, self._control, None, None
            if process is not None:
                with contextlib.suppress(psutil.Error):
                    alive = process.poll() is None  # or its number may be another's by now
                    for member in psutil.Process(process.pid).children(recursive=True) if alive else ():
                        with contextlib.suppress(psutil.Error):
                            member.kill()
                if self._sandbox.wrapper:  # bubblewrap ends after its child, once all the rest have
                    with contextlib.suppress(subprocess.TimeoutExpired):
                        process.wait(2)
                process.kill()
                process.communicate()
            if control is not None:
                control.socket.close()
            if self._home:
                shutil.rmtree(self._home, ignore_errors=True)
