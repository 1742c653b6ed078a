"""The student's process: IPython without a kernel round it. Nothing that it says is trusted."""

import base64
import contextlib
import io
import os
import random
import sys
import traceback
import warnings
from collections.abc import Callable
from typing import Any

from IPython.core.displayhook import DisplayHook
from IPython.core.displaypub import DisplayPublisher
from IPython.core.interactiveshell import InteractiveShell
from traitlets.config import Config

from ._answers._peer import Peer
from ._outputs import Outputs
from ._processes._channel import Channel

# What most notebooks would otherwise load, each for itself, on its first formula and figure.
WARM = {
    "sympy": "from sympy import *; x = Symbol('x'); lambdify(x, simplify(x / (x + x**2)))",
    "matplotlib.pyplot": "import io; from matplotlib.figure import Figure\n"
    "figure = Figure((1, 1)); figure.subplots().set_title('$x$'); figure.savefig(io.BytesIO())",
}


class _Stream(io.TextIOBase):
    encoding = "utf-8"

    def __init__(self, shell: "_Shell") -> None:
        self.shell = shell

    def write(self, text: str) -> int:
        if not isinstance(text, str):
            raise TypeError(f"write() argument must be str, not {type(text).__name__}")
        self.shell.shown.add("text", text)
        return len(text)

    def writable(self) -> bool:
        return True

    def fileno(self) -> int:
        return 1


class _Publisher(DisplayPublisher):
    def publish(self, data: dict[str, Any], *arguments: Any, **options: Any) -> None:
        self.shell.show(data)

    def clear_output(self, wait: bool = False) -> None:
        """Everything is kept, for the reader."""


class _Hook(DisplayHook):
    def write_output_prompt(self) -> None:
        """There is no prompt."""

    def write_format_data(self, format_dict: dict[str, Any], md_dict: Any = None) -> None:
        _Shell.instance().show(format_dict)


class _Shell(InteractiveShell):
    shown, closed = Outputs(), False

    def show(self, data: dict[str, Any]) -> None:
        if image := data.get("image/png"):
            self.shown.add("image", base64.b64encode(image).decode() if isinstance(image, bytes) else image)
        else:
            self.shown.add("text", f"{data.get('text/plain', '')}\n")

    def showtraceback(self, *arguments: Any, **options: Any) -> None:
        """In Python's plain form, which takes a hundredth of the time of IPython's."""
        if (error := sys.exception()) is not None:
            frames = error.__traceback__ and error.__traceback__.tb_next
            self.shown.add("text", "".join(traceback.format_exception(type(error), error, frames, limit=20)))

    def ask_exit(self) -> None:
        self.closed = True

    def enable_gui(self, gui: Any = None) -> None:
        """``%matplotlib inline`` calls this."""

    def _tee(self, channel: str) -> Any:
        return contextlib.nullcontext()  # IPython would keep all that is ever printed

    def _format_exception_for_storage(self, *arguments: Any, **options: Any) -> dict[str, Any]:
        return {}  # IPython would make its slow traceback after all, for its history

    def cell(self, source: str) -> dict[str, Any]:
        self.shown = Outputs()
        result = self.run_cell(source, store_history=True)
        fault = ""
        if (error := result.error_before_exec or result.error_in_exec) is not None:
            fault = f"{type(error).__name__}: "
            with contextlib.suppress(Exception):
                fault += str(error)[:200]
        return {"outputs": self.shown.items, "cut": self.shown.cut, "closed": self.closed, "error": fault}

    def serve(self, channel: Channel) -> None:
        sys.stdout = sys.stderr = _Stream(self)
        random.seed(0)  # so that grading again gives the same marks
        if "numpy" in sys.modules:
            sys.modules["numpy"].random.seed(0)
        process, peer = os.getpid(), Peer(channel, self.user_ns, marker=False)
        while True:
            if "cell" in (request := channel.receive()):
                reply = self.cell(request["cell"])
                if os.getpid() != process:  # the cell forked
                    return
                channel.send(reply)
                peer = Peer(channel, self.user_ns, marker=False)
                continue
            numpy = sys.modules.get("numpy")
            quiet = numpy.errstate(all="ignore") if numpy else contextlib.nullcontext()
            with warnings.catch_warnings(action="ignore"), quiet:
                peer.serve(request)


def prepare(imports: str) -> Callable[[Channel], None]:
    """Run the assignment's imports, which then cost none of a student's time."""
    os.environ["MPLBACKEND"] = "module://matplotlib_inline.backend_inline"
    settings = Config({"HistoryManager": {"enabled": False}, "InteractiveShell": {"display_page": True}})
    settings.DisplayFormatter.active_types = ["text/plain", "image/png"]
    shell = _Shell.instance(config=settings, displayhook_class=_Hook, display_pub_class=_Publisher)
    exec(imports, {})
    if "epicourse" in imports:
        exec("from epicourse import *; import scipy.integrate, scipy.optimize", {})
    for module, code in WARM.items():
        if module in sys.modules:
            exec(code, {})
    sys.path.insert(0, "")  # as in Jupyter, a notebook can import a file that it has written
    return shell.serve
