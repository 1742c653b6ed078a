"""What a process may see: its environment and, under bubblewrap, its files."""

import ast
import os
import re
import shutil
import subprocess
import sys
from collections.abc import Iterable
from dataclasses import dataclass
from importlib.util import find_spec
from pathlib import Path

LINUX = sys.platform == "linux"
SCRATCH = 256 * 2**20  # bytes, in each of /tmp and /dev/shm
SYSTEM = (
    *(f"{top}/{name}" for top in ("", "/usr") for name in ("bin", "sbin", "lib", "lib32", "lib64")),
    *("/usr/local/lib", "/usr/libexec", "/usr/share/zoneinfo", "/nix/store"),
    *("/etc/ld.so.cache", "/etc/alternatives"),
)
NEEDED = ("LD_LIBRARY_PATH", "DYLD_LIBRARY_PATH", "SYSTEMROOT", "WINDIR", "COMSPEC", "PATHEXT")  # to start


def environment(home: str, path: Iterable[str]) -> dict[str, str]:
    """Of the lecturer's variables, which may hold keys and passwords, only those that Python needs."""
    return {
        **{name: os.environ[name] for name in NEEDED if name in os.environ},
        **dict.fromkeys(("HOME", "USERPROFILE", "TMPDIR", "TEMP", "TMP"), home),
        **dict.fromkeys(("USER", "USERNAME"), "student"),
        **{f"{name}_NUM_THREADS": "1" for name in ("OMP", "OPENBLAS", "MKL")},
        "PATH": os.environ.get("PATH", "")
        if os.name == "nt"
        else f"{Path(sys.executable).parent}:/usr/bin:/bin",
        "PYTHONPATH": os.pathsep.join(path),
        "PYTHONHASHSEED": "0",  # or the order of a set could change a mark from one run to the next
        "PYTHONUTF8": "1",
    }


def imports(code: str) -> list[str]:
    """The import statements anywhere in some code."""
    try:
        nodes = ast.walk(ast.parse(re.sub(r"(?m)^[%!].*", "", code)))
    except SyntaxError:
        return []
    return [ast.unparse(node) for node in nodes if isinstance(node, ast.Import | ast.ImportFrom)]


def _modules(cells: Iterable[str]) -> set[Path]:
    """The file or folder of each module that some cells import, and of those that they import in turn.

    A lecturer's own module may lie anywhere. It is shown alone, without what lies beside it.
    """
    found, seen, sources = {Path(__file__).parents[2]}, {"epicourse", *sys.stdlib_module_names}, [*cells]
    while sources:
        for node in (ast.parse(line).body[0] for line in imports(sources.pop())):
            whole = [a.name for a in node.names] if isinstance(node, ast.Import) else [node.module or ""]  # type: ignore[attr-defined]
            for name in {name.partition(".")[0] for name in whole} - seen - {"", "__main__"}:
                seen.add(name)
                spec = None if getattr(node, "level", 0) else find_spec(name)
                places = (spec.submodule_search_locations or [spec.origin or ""]) if spec else []
                for place in map(Path, filter(None, places)):
                    if not place.parent.name.endswith("-packages"):
                        found.add(place.absolute())
                        files = place.rglob("*.py") if place.is_dir() else [place]
                        sources += [f.read_text("utf-8", "replace") for f in files if f.suffix == ".py"]
    return found


def _libraries() -> set[Path]:
    """Python and what is installed for it. Not the whole of its prefix, which may be a home or a project."""
    prefixes = {sys.prefix, sys.base_prefix, sys.base_exec_prefix}
    names = ("lib", "lib64", "pyvenv.cfg", "share/zoneinfo")
    linked = os.environ.get("LD_LIBRARY_PATH", "").split(":")
    return {
        Path(sys.executable).resolve(),
        *(Path(prefix, name) for prefix in prefixes for name in names),
        *(Path(entry).absolute() for entry in sys.path if entry.endswith("-packages")),
        *(Path(entry) for entry in linked if entry.startswith("/") and Path(entry).name.startswith("lib")),
    }


@dataclass(frozen=True)
class Sandbox:
    """How to start Python. With no `wrapper` it has the lecturer's rights."""

    wrapper: tuple[str, ...]
    path: tuple[str, ...]
    scratch: tuple[str, ...] = ()  # the only folders in which it can write

    def python(self, code: str) -> list[str]:
        program = str(Path(sys.executable).resolve()) if self.wrapper else sys.executable
        return [*self.wrapper, program, "-P", "-c", code]


def unconfined() -> Sandbox:
    return Sandbox((), tuple(map(os.path.abspath, sys.path)))


def _mounts(shown: set[Path], hidden: set[Path], scratch: tuple[str, ...], size: list[str]) -> list[str]:
    """Outer folders come first, so that each mount can cover a part of an earlier one."""
    shown = {form for path in shown if path.exists() for form in (path, path.resolve())}
    hidden = {path for path in hidden if path.is_dir() and not shown.isdisjoint(path.parents)}
    # The way to a library under /tmp is closed to writing, or one student could move it aside for the next.
    ways = {Path(*path.parts[:3]) for path in shown if path.parts[1:2] == ("tmp",) and "/tmp" in scratch}
    empty = hidden | (ways - shown)
    own = {Path("/proc"): ["--proc"], Path("/dev"): ["--dev"]} | {
        Path(s): [*size, "--tmpfs"] for s in scratch
    }
    options: list[str] = []
    for path in sorted(shown | empty | own.keys(), key=lambda path: (len(path.parts), path)):
        outer = next((p for p in path.parents if p in shown or p in empty or p in own), None)
        if path in own or path in empty:
            options += [*own.get(path, ["--tmpfs"]), str(path)]
        elif outer not in shown:
            options += ["--ro-bind", str(path), str(path)]
    return options + [word for path in (*sorted(empty), "/dev", "/") for word in ("--remount-ro", str(path))]


def confined(cells: Iterable[str], secret: Iterable[Path]) -> tuple[Sandbox, Sandbox]:
    """The sandboxes of a student and of the marker. Raises OSError, with the reason, if there can be none.

    A student sees Python and what the `cells` import. The marker runs the lecturer's own code, and can
    read all but the `secret` folders. Neither has a network, or can write anything that lasts.
    """
    if not LINUX:
        raise OSError("bubblewrap is for Linux only; a Linux virtual machine will do")
    if not (program := shutil.which("bwrap") or shutil.which("bwrap", path=os.defpath)):
        raise OSError("bubblewrap is not installed; on Debian or Ubuntu, run: sudo apt install bubblewrap")
    offered = subprocess.run([program, "--help"], capture_output=True, text=True, errors="replace").stdout
    size = ["--size", str(SCRATCH)] * ("--size" in offered)
    common = [
        program,
        "--unshare-all",
        "--unshare-user",
        *["--disable-userns"] * ("--disable-userns" in offered),
    ]
    common += ["--uid", "1000", "--gid", "1000", "--cap-drop", "ALL", "--hostname", "epicourse"]
    common += ["--die-with-parent", "--new-session", "--as-pid-1", "--chdir", "/"]
    modules, hidden = _modules(cells), {path.resolve() for path in secret}
    path = tuple(dict.fromkeys([*unconfined().path, *(str(module.parent) for module in sorted(modules))]))
    shown = {*map(Path, SYSTEM), *_libraries(), *modules}
    student, marker = (
        Sandbox((*common, *_mounts(view, hidden, scratch, size)), path, scratch)
        for view, scratch in ((shown, ("/tmp", "/dev/shm")), (shown | {Path("/")}, ("/dev/shm",)))
    )
    for sandbox in student, marker:
        command, settings = sandbox.python("import epicourse"), environment(sandbox.scratch[0], path)
        trial = subprocess.run(command, env=settings, capture_output=True, text=True, errors="replace")
        if trial.returncode:
            said = trial.stderr.strip().splitlines() or [f"exit status {trial.returncode}"]
            raise OSError(f"bubblewrap does not work on this machine ({said[-1][:300]})")
    return student, marker
