"""Run a chapter again when it changes, and all chapters when the code under them does."""

import hashlib
import os
import shutil
import sys
from importlib.metadata import version
from pathlib import Path

from sphinx.application import Sphinx
from sphinx.config import Config

from ._sources import package_files

LIBRARIES = ("matplotlib", "numpy", "pandas", "scipy", "sympy")
NEVER_RUN = ("classroom/", "cli/", "publishing/", "_written.py")  # no public name loads these


def fingerprint() -> str:
    """A digest of the source that chapters run, and of the versions of what it computes with."""
    digest = hashlib.sha256(repr([sys.version_info[:2], *map(version, LIBRARIES)]).encode())
    for name, path in package_files().items():
        if not name.startswith(NEVER_RUN):
            digest.update(name.encode() + path.read_bytes())
    return digest.hexdigest()[:16]


def prepare(app: Sphinx, config: Config) -> None:
    """Keep outputs in a folder named by the fingerprint. When that setting changes, Sphinx rereads all."""
    import matplotlib.font_manager  # noqa: F401  Its first import prints a notice, which must not be in a page.

    os.environ["EPICOURSE_BOOK"] = "1"  # kernels inherit it: sliders store frames, and progress bars hide
    for library in ("OMP", "OPENBLAS", "MKL"):  # the cores go to pages, and not to their small matrices
        os.environ.setdefault(f"{library}_NUM_THREADS", "1")
    caches = Path(app.outdir).parent / ".executed"
    current = caches / fingerprint()
    for cache in caches.glob("*/"):
        if cache != current:
            shutil.rmtree(cache)
    config.nb_execution_cache_path = str(current)
