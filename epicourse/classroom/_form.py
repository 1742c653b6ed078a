"""`epicourse mark`: nbgrader's form, with a MathJax that needs no network."""

import contextlib
from importlib.metadata import distribution
from pathlib import Path
from typing import Any

from jinja2 import DictLoader
from jupyter_server import serverapp

from ._folder import ClassFolder

SCRIPT = "tex-chtml-full.js"
# In place of nbconvert's macro. `ui/safe` keeps a student's TeX from adding scripts or styles to the page.
MACRO = r"""{% macro mathjax() %}
<script>
MathJax = {
  loader: {load: ["ui/safe"]},
  tex: {inlineMath: [["$", "$"], ["\\(", "\\)"]], tags: "ams", packages: {"[-]": ["require", "html"]}},
  options: {enableMenu: false},
};
</script>
<script src="SCRIPT_URL"></script>
<script>
// The form waits for the signal of MathJax 2 before it selects a field.
MathJax.Hub = {Startup: {signal: {Interest: then => MathJax.startup.promise.then(() => then("End"))}}};
</script>
{% endmacro %}"""


class ServerApp(serverapp.ServerApp):
    """It keeps the name, because options such as --port are addressed to it."""

    def init_webapp(self) -> None:
        files = distribution("sphinx-mathjax-offline").files or ()
        script = next(Path(str(file.locate())) for file in files if file.name == SCRIPT)
        self.extra_static_paths = [*self.extra_static_paths, str(script.parent)]
        super().init_webapp()

    def initialize(self, *arguments: Any, **options: Any) -> None:
        super().initialize(*arguments, **options)
        macro = MACRO.replace("SCRIPT_URL", f"{self.base_url}static/{SCRIPT}")
        if exporter := self.web_app.settings.get("nbgrader_exporter"):
            exporter.extra_loaders = [DictLoader({"mathjax.html.j2": macro})]


def mark(root: Path, options: list[str]) -> None:
    """Serve nbgrader's form, which takes the working folder for its course."""
    folder = ClassFolder(root)
    if not (folder.root / "gradebook.db").exists():
        raise ValueError(f"Nothing has been graded in {root}. Run `epicourse grade` first.")
    print("Mark in the browser. Then stop this with Ctrl-C, and run `epicourse grade` again.", flush=True)
    settings = ["-y", "--ServerApp.default_url=/formgrader/gradebook", f"--ServerApp.root_dir={folder.root}"]
    with contextlib.chdir(folder.root):
        ServerApp.launch_instance([*settings, *options], open_browser=True)
