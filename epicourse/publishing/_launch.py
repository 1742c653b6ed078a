"""Links that open a chapter in Colab or Binder, when the book is published from a repository on GitHub.

Both services read notebooks from a repository, and ours are made from MyST. So publishing also fills a branch
with the notebooks and the wheel of the same commit, and the links lead there.
"""

import json
import os
import re
from dataclasses import dataclass
from importlib.metadata import version
from typing import Any
from urllib.parse import quote

VARIABLE = "EPICOURSE_REPOSITORY"
BRANCH = "launch-notebooks"


@dataclass(frozen=True)
class Host:
    repository: str  # owner/name
    files: str = "https://raw.githubusercontent.com"

    @property
    def wheel(self) -> str:
        return f"epicourse-{version('epicourse')}-py3-none-any.whl"

    def links(self, page: str) -> dict[str, str]:
        path, name = self.repository, quote(f"{page}.ipynb")
        return {
            "Colab": f"https://colab.research.google.com/github/{path}/blob/{BRANCH}/{name}",
            "Binder": f"https://mybinder.org/v2/gh/{path}/{BRANCH}?labpath={name}",
        }

    def cell(self) -> str:
        return (
            "# Install the package that was published with the book, unless it is here already.\n"
            "# If an import fails afterwards, restart the kernel (in Colab, the session) and run again.\n"
            "import importlib.util\n\n"
            'if not getattr(importlib.util.find_spec("epicourse"), "origin", None):  # not a mere folder\n'
            f"    %pip install -q {self.files}/{self.repository}/{BRANCH}/{self.wheel}\n"
            "    importlib.invalidate_caches()"
        )


def host() -> Host | None:
    """The repository that the environment names. It is never guessed, since a clone may not be published."""
    name = os.environ.get(VARIABLE, "").strip()
    if name and not re.fullmatch(r"[\w-]+/(?!\.+$)[\w.-]+", name, re.ASCII):
        raise ValueError(f"{VARIABLE} must name a repository on GitHub as owner/name, and is {name!r}.")
    return Host(name) if name else None


def offer(page: str, where: Host | None) -> str:
    """A sentence of HTML with the links, or nothing."""
    if where is None:
        return ""
    links = (f'<a href="{url}">{name}</a>' for name, url in where.links(page).items())
    return f" Or run it in {' or '.join(links)}."


def installing(notebook: str, where: Host | None) -> str:
    """The text of a notebook, with the cell that installs the package after its title."""
    if where is None:
        return notebook
    content = json.loads(notebook)
    cell = {"cell_type": "code", "execution_count": None, "id": "install", "source": where.cell()}
    content["cells"].insert(1, {**cell, "metadata": {}, "outputs": []})
    return json.dumps(content, indent=1, ensure_ascii=False) + "\n"


def setup(app: Any) -> dict[str, bool]:
    """The laboratory reads the setting. When it changes, Sphinx writes every page again."""
    where = host()
    app.add_config_value("launch_cell", where.cell() if where else "", "env")
    return {"parallel_read_safe": True, "parallel_write_safe": True}
