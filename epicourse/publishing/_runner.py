"""Run the pages side by side into MyST-NB's cache, while Sphinx reads those that are done.

Left alone, MyST-NB runs each page as Sphinx reaches it, on one core. Here each page still has a new kernel,
and a thread does no more than wait for it, so nothing forks.
"""

import json
import os
import signal
import threading
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryDirectory

from jupyter_cache import get_cache
from jupyter_cache.base import CacheBundleIn
from jupyter_cache.executors.utils import single_nb_execution
from myst_nb.core.read import create_nb_reader
from nbformat import NotebookNode
from sphinx.application import Sphinx
from sphinx.environment import BuildEnvironment
from sphinx.errors import SphinxError
from sphinx.util import logging
from traitlets.config import Config

from . import COLLECT_RARELY

MAX_KERNELS = 8  # each takes up to half a gigabyte
logger = logging.getLogger(__name__)


class PageError(SphinxError):
    category = "A page failed to run"


def cores() -> int:
    """Those that this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _sockets_in(folder: str) -> Config:
    """Over TCP every kernel prints a warning. But Windows has nothing else, and a socket's path is short."""
    if os.name != "posix" or len(os.fsencode(folder)) > 90:
        return Config()
    return Config(KernelManager={"transport": "ipc", "ip": f"{folder}/kernel"})


class Runner:
    def __init__(self, app: Sphinx) -> None:
        self._record = Path(app.outdir).parent / ".seconds.json"
        self._seconds: dict[str, float] = {}
        with suppress(OSError, ValueError):
            self._seconds = json.loads(self._record.read_bytes())
        self._pool = ThreadPoolExecutor(min(cores(), MAX_KERNELS))
        self._runs: dict[str, Future[None]] = {}
        self._lock, self._stopped = threading.Lock(), threading.Event()
        app.connect("env-before-read-docs", self._start)
        app.connect("source-read", self._wait)
        app.connect("build-finished", self._stop)

    def _start(self, app: Sphinx, env: BuildEnvironment, docnames: list[str]) -> None:
        """Start the longest pages first: by their last times, or if they have none by their code's length."""
        self._config = env.mystnb_config  # type: ignore[attr-defined]
        if self._config.execution_mode != "cache" or self._config.execution_in_temp:
            return
        self._cache = get_cache(self._config.execution_cache_path)
        pages = {name: page for name in docnames if (page := self._unrun(env, Path(env.doc2path(name))))}
        code = {n: sum(len(c.source) for c in p.cells if c.cell_type == "code") for n, p in pages.items()}
        order = sorted(pages, key=lambda name: (self._seconds.get(name, 1e9), code[name]), reverse=True)
        self._done, self._total = 0, len(order)
        if order:
            self._stop_at_interrupt()
            logger.info(f"Running {len(order)} pages, {min(cores(), MAX_KERNELS, len(order))} at a time.")
        for name in order:
            self._runs[name] = self._pool.submit(self._run, name, Path(env.doc2path(name)), pages[name])
        docnames[:] = [name for name in docnames if name not in pages] + order

    def _stop_at_interrupt(self) -> None:
        """Ctrl-C reaches neither the threads nor build-finished, and Python would wait for every page."""

        def interrupt(number: int, frame: object) -> None:
            self._stopped.set()
            raise KeyboardInterrupt

        with suppress(ValueError):  # Sphinx is not in the main thread
            signal.signal(signal.SIGINT, interrupt)

    def _unrun(self, env: BuildEnvironment, path: Path) -> NotebookNode | None:
        """The page as a notebook, if it is still to run. One with settings of its own is left to MyST-NB."""
        text = path.read_text(encoding="utf-8-sig", errors="replace")
        reader = create_nb_reader(str(path), env.myst_config, self._config, text)  # type: ignore[attr-defined]
        if reader is None or any(map(path.match, self._config.execution_excludepatterns)):
            return None
        notebook = reader.read(text)
        return None if self._config.metadata_key in notebook.metadata or self._cached(notebook) else notebook

    def _cached(self, notebook: NotebookNode) -> bool:
        try:
            return bool(self._cache.match_cache_notebook(notebook))
        except KeyError:
            return False

    def _run(self, name: str, path: Path, notebook: NotebookNode) -> None:
        self._go_on()
        with TemporaryDirectory() as folder:
            result = single_nb_execution(
                notebook,
                cwd=str(path.parent),
                timeout=self._config.execution_timeout,
                allow_errors=self._config.execution_allow_errors,
                on_cell_start=self._go_on,
                config=_sockets_in(folder),
                extra_arguments=[f"--IPKernelApp.exec_lines={COLLECT_RARELY}"],
            )
        if result.err:
            raise PageError(f"{path}\n{result.err}")
        with self._lock:
            if not self._cached(notebook):  # another page may have the same code
                bundle = CacheBundleIn(notebook, str(path), data={"execution_seconds": result.time})
                self._cache.cache_notebook_bundle(bundle, check_validity=False, overwrite=True)
            self._seconds[name] = round(result.time, 1)
            self._record.write_text(json.dumps(self._seconds, indent=1), encoding="utf-8")
            self._done += 1
            line = f"[{self._done}/{self._total}] Ran {name} in {result.time:.0f} s"
            logger.info(line.ljust(79))  # to cover Sphinx's own line of progress

    def _go_on(self, **cell: object) -> None:
        if self._stopped.is_set():
            raise InterruptedError

    def _wait(self, app: Sphinx, docname: str, source: list[str]) -> None:
        if run := self._runs.get(docname):
            try:
                run.result()
            except PageError:
                if self._config.execution_raise_on_error:
                    raise

    def _stop(self, app: Sphinx, error: Exception | None) -> None:
        self._stopped.set()
        self._pool.shutdown(cancel_futures=True)
