"""Run independent tasks, here or on any executor, and show their progress."""

import os
from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from typing import TypeVar

from tqdm import tqdm

T = TypeVar("T")
CHUNK = 8  # another process compiles the model anew for each chunk


def progress(description: str, total: int | None = None) -> tqdm:
    """A bar that appears once the work has taken two seconds, and never in the built book."""
    return tqdm(desc=description, total=total, delay=2, leave=False, disable="EPICOURSE_BOOK" in os.environ)


def run_all(tasks: Sequence[Callable[[], T]], executor: Executor | None, bar: tqdm) -> list[T]:
    """The results in the order of the tasks, which must pickle and must draw no random numbers."""
    if not isinstance(executor, Executor | None):
        raise ValueError(
            "executor must be a concurrent.futures executor, such as ProcessPoolExecutor() or a Dask "
            f"client's get_executor(), not {executor!r:.80}."
        )
    size = 1 if executor is None else min(CHUNK, 1 + len(tasks) // 16)
    chunks = [tasks[i : i + size] for i in range(0, len(tasks), size)]
    results: list[T] = []
    # After an error or an interrupt, an executor's map leaves no work queued.
    for found in map(_run, chunks) if executor is None else executor.map(_run, chunks):
        results += found
        bar.update(len(found))
    return results


def _run(tasks: Sequence[Callable[[], T]]) -> list[T]:
    return [task() for task in tasks]
