"""For each `numref` Sphinx unpickles the whole page that it points to. Here a page is unpickled once."""

from functools import cache
from typing import Any

from sphinx.application import Sphinx
from sphinx.environment import BuildEnvironment


class _Remembering:
    """The environment, for code that only reads the pages' trees."""

    def __init__(self, env: BuildEnvironment) -> None:
        self._env, self.get_doctree = env, cache(env.get_doctree)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._env, name)


def remember_pages(app: Sphinx, env: BuildEnvironment) -> None:
    """Called when all pages have been read, so that no tree changes any more."""
    domain: Any = env.get_domain("std")
    resolve, remembering = type(domain)._resolve_numref_xref, _Remembering(env)
    domain._resolve_numref_xref = lambda _, *arguments: resolve(domain, remembering, *arguments)
