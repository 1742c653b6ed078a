"""Import a public name, and the libraries under it, when it is first used."""

import ast
import sys
from functools import cache
from importlib import import_module

_name = __name__.rpartition(".")[0]
_package = sys.modules[_name]

# The first import of a folder binds its name, which would hide the function ec.live. So that is done here.
import_module(".live", _name)
vars(_package).pop("live", None)


@cache
def _homes() -> dict[str, str | None]:
    """The module of each public name, read from the imports that the package shows to editors."""
    tree = ast.parse(_package.__spec__.loader.get_source(_name))  # type: ignore[union-attr]
    return {
        alias.name: node.module
        for node in ast.walk(tree)
        if isinstance(node, ast.ImportFrom)
        for alias in node.names
    }


def __getattr__(name: str) -> object:
    if name not in _package.__all__:
        raise AttributeError(f"module {_name!r} has no attribute {name!r}", name=name, obj=_package)
    home = _homes()[name]
    module = import_module(f".{home or name}", _name)
    value = getattr(module, name) if home else module
    setattr(_package, name, value)
    return value


def __dir__() -> list[str]:
    return sorted({*_package.__all__, *(name for name in vars(_package) if name.startswith("__"))})
