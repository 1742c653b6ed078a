"""What can be said of a model without simulating it."""

import sys
from functools import partial
from importlib import import_module
from types import ModuleType

# A pickle names the module of its class. These are the names that version 0.1.0 wrote, and today's.
_MOVED = {
    "_fractional_stability": "fractional._stability",
    "_histories": "delay._histories",
    "_hopf": "delay._hopf",
    "_increase": "delay._increase",
    "_lyapunov": "delay._lyapunov",
    "_orbit": "compound._orbit",
}


def _forward(home: str, name: str) -> object:
    if name.startswith("_"):  # tools ask every loaded module for __file__ and the like
        raise AttributeError(name)
    return getattr(import_module(f".{home}", __name__), name)


for _old, _home in _MOVED.items():
    _module = sys.modules[f"{__name__}.{_old}"] = ModuleType(f"{__name__}.{_old}")
    vars(_module)["__getattr__"] = partial(_forward, _home)
