"""A Sphinx extension that gives the scripts of live figures to the pages that hold one."""

import re
from graphlib import TopologicalSorter
from importlib.metadata import distribution
from pathlib import Path
from typing import Any

SOURCES = Path(__file__).with_name("js")
_IMPORT = re.compile(r'^import (\{[\w,\s]+\}) from "\./(\w+)\.js";$', re.MULTILINE)
_EXPORT = re.compile(r"^export (?=(?:async )?(?:function\*?|class|const) (\w+))", re.MULTILINE)
_START = """
for (const [box, make] of globalThis.epicourseFigures ?? []) new epicourse.LiveFigure(box, make(epicourse));
"""


def script() -> str:
    """Our modules as one plain script, since browsers load no modules from file://.

    Each keeps its own scope, and all that they export is in the global ``epicourse``.
    """
    texts = {path.stem: path.read_text(encoding="utf-8") for path in sorted(SOURCES.glob("*.js"))}
    needs = {name: [module for _, module in _IMPORT.findall(text)] for name, text in texts.items()}
    parts, seen = ['"use strict";\nglobalThis.epicourse = {};'], set[str]()
    for name in TopologicalSorter(needs).static_order():
        exported = _EXPORT.findall(texts[name])
        body = _EXPORT.sub("", _IMPORT.sub(r"const \1 = epicourse;", texts[name]))
        if re.search(r"^(import|export)\b", body, re.MULTILINE) or seen.intersection(exported):
            raise ValueError(f"{name}.js must import by name, and export declarations with new names.")
        seen.update(exported)
        parts.append(f"{{\n{body}\nObject.assign(epicourse, {{ {', '.join(exported)} }});\n}}")
    return "\n".join([*parts, _START])


def assets() -> dict[str, str]:
    """The text of each file that a page with a live figure loads, in order."""
    files = {file.name: file for file in distribution("uplot-python").files or ()}
    found = {name: files[name].read_text(encoding="utf-8") for name in ("uPlot.min.css", "uPlot.iife.js")}
    return found | {"live.css": (SOURCES / "live.css").read_text(encoding="utf-8"), "live.js": script()}


def _write(app: Any) -> None:
    if app.builder.format == "html":
        folder = Path(app.outdir) / "_static" / "live"
        folder.mkdir(parents=True, exist_ok=True)
        for name, text in assets().items():
            (folder / name).write_text(text, encoding="utf-8")


def _link(app: Any, page: str, template: str, context: dict[str, Any], doctree: Any) -> None:
    if '<div class="live ' in context.get("body", ""):
        for name in ("uPlot.min.css", "live.css"):
            app.add_css_file(f"live/{name}")
        for name in ("uPlot.iife.js", "live.js"):
            app.add_js_file(f"live/{name}", loading_method="defer")


def setup(app: Any) -> dict[str, bool]:
    app.connect("builder-inited", _write)
    app.connect("html-page-context", _link)
    return {"parallel_read_safe": True, "parallel_write_safe": True}
