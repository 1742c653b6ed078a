"""One notebook for the whole class, in which a student's id unlocks their numbers.

The notebook holds a table of sealed entries. A slow hash of an id opens the entry that holds the student's
key, and the key opens the one that holds their numbers. So a student may have several ids.
"""

import base64
import hashlib
import json
import re
from pathlib import Path
from typing import Any

import nbformat

from ..data._words import listing
from ._directory import Directory, plain
from ._folder import ClassFolder, set_aside, write
from ._master import Master, new_cell

ROUNDS = 10_000
LOADER = '''\
# Run this cell and leave it as it is. It holds the numbers of the whole class, each under its owner's id.
def load_my_numbers(student_id):
    import base64, hashlib, json, pprint

    def unseal(key):
        for line in _SEALED.split():
            entry = base64.b85decode(line)
            text = bytes(a ^ b for a, b in zip(entry, hashlib.shake_256(key).digest(len(entry))))
            if text.startswith(bytes(8)):
                return text[8:]

    for name in {names!r}:
        globals().pop(name, None)
    typed = str(student_id).strip().lstrip("#").lower().replace("\\u2019", "'")
    if not typed:
        raise ValueError("Type your id between the quotation marks, and run this cell again.")
    key = unseal(hashlib.pbkdf2_hmac("sha256", typed.encode(), {salt!r}, {rounds}))
    if key is None:
        raise ValueError(
            f"No one in this class has the id {{student_id!r}}. Check it, and keep any zeros at its start. "
            "If you joined late, ask your teacher for a new copy of this file."
        )
    initials, numbers = json.loads(unseal(key))
    globals().update(numbers)
    print(f"These are the numbers for the id {{typed}}.")
    if initials:
        print(f"Its owner's initials are {{initials}} If those are not yours, the id is mistyped.")
    for name, value in numbers.items():
        print(name, "=", pprint.pformat(value, width=100, compact=True, sort_dicts=False))


_SEALED = """
{table}
"""'''
ENTRY = """\
# Run the cell above. Then type your id between the quotation marks, and run this cell.
# {hint}
student_id = ""
load_my_numbers(student_id)"""
DEFINITION = "def load_my_numbers("
TYPED = re.compile(r"""(?m)^[ \t]*(?:student_id *=|load_my_numbers\() *(?:"([^"\n]*)"|'([^'\n]*)'|(\d+))""")
KINDS = {"e-mail address": ("email",), "user name": ("username", "login", "loginid", "sisloginid", "netid")}


def _seal(key: bytes, content: bytes) -> str:
    text = bytes(8) + content  # the zeros tell the right key from a wrong one
    stream = hashlib.shake_256(key).digest(len(text))
    return base64.b85encode(bytes(a ^ b for a, b in zip(text, stream, strict=True))).decode()


def _initials(name: str) -> str:
    """Enough to show a slip that lands on a classmate's id, which is likely where ids run in sequence."""
    words = re.findall(r"[^\W\d_][^\s,]*", " ".join(reversed(name.split(",", 1))))
    return " ".join(f"{word[0].upper()}." for word in words)


def _loader(folder: ClassFolder, name: str, directory: Directory) -> str:
    # No id starts with a slash, so these seeds are not those from which numbers are drawn.
    salt, numbers = folder.seed(name, "/salt")[:12].hex().encode(), folder.numbers(name)
    keys = {student: folder.seed(name, f"/key/{student}")[:12] for student in numbers}
    table = [
        _seal(hashlib.pbkdf2_hmac("sha256", login.encode(), salt, ROUNDS), keys[student])
        for login, student in directory.logins.items()
    ]
    for student, key in keys.items():
        content = [_initials(directory.names[student]), numbers[student]]
        table.append(_seal(key, json.dumps(content, separators=(",", ":")).encode()))
    names = sorted({variable for drawn in numbers.values() for variable in drawn})
    return LOADER.format(names=names, salt=salt, rounds=ROUNDS, table="\n".join(sorted(table)))


def _hint(directory: Directory) -> str:
    columns = directory.columns()
    kinds = [kind for kind, headings in KINDS.items() if columns & set(headings)]
    if not kinds:
        return "It is the one in your teacher's class list."
    numbers = columns - {heading for headings in KINDS.values() for heading in headings}
    return f"Use your {' or '.join(['student number'] * bool(numbers) + kinds)}, as the class list has it."


def handout_path(folder: ClassFolder, name: str) -> Path:
    return folder.root / "handout" / f"{name}.ipynb"


def write_handout(folder: ClassFolder, master: Master, directory: Directory) -> list[str]:
    """Write `handout/NAME.ipynb`. Returns notes for the teacher."""
    notebook = master.notebook("", {})
    del notebook.metadata.epicourse["student"]
    place = [master.roles[cell.id] for cell in notebook.cells].index("draw")
    loader = notebook.cells[place]
    loader.source = _loader(folder, master.name, directory)
    loader.metadata |= {"jupyter": {"source_hidden": True}, "cellView": "form"}  # folded in Lab and Colab
    entry = new_cell("code", ENTRY.format(hint=_hint(directory)), f"{master.name}-id")
    entry.metadata["deletable"] = False
    notebook.cells.insert(place + 1, entry)
    path, content, notes = handout_path(folder, master.name), nbformat.writes(notebook).encode(), []
    if path.exists() and (old := path.read_bytes()) != content:
        notes.append("The handout has changed. Post it again; work begun in the old one is still good.")
        if _fixed_text(old) != _fixed_text(content):
            spare = set_aside(path, "edited")
            notes.append(f"The old one had been edited, and is kept as {spare}.")
    write(path, content)
    return notes


def _parse(data: bytes) -> tuple[dict[str, Any], list[str]]:
    """A notebook and the text of its cells. Both are empty if it is none."""
    try:
        notebook = json.loads(data)
        return notebook, ["".join(cell["source"]) for cell in notebook["cells"]]
    except (ValueError, LookupError, TypeError, RecursionError):
        return {}, []


def _fixed_text(data: bytes) -> list[str]:
    """What is the same in a handout whoever is in the class."""
    return [
        re.sub(r"(?m)^# (Use your|It is the one) .*", "", t) for t in _parse(data)[1] if DEFINITION not in t
    ]


def typed_ids(sources: list[str]) -> list[str]:
    """The ids that were entered in a handout with these cells."""
    if not any("load_my_numbers(" in text for text in sources):
        return []
    typed = (plain("".join(groups)) for text in sources for groups in TYPED.findall(text))
    return list(dict.fromkeys(filter(None, typed)))


def personalise(
    data: bytes, folder: ClassFolder, master: Master, student: str, problems: dict[str, str]
) -> bytes:
    """Turn a handout that was handed in into the student's own notebook, whatever id was typed in it.

    Anything else is returned as it is.
    """
    notebook, sources = _parse(data) if b"load_my_numbers(" in data else ({}, [])
    if not sources:
        return data
    own = master.notebook(student, folder.numbers(master.name)[student])
    (numbers,) = [cell.source for cell in own.cells if master.roles[cell.id] == "draw"]
    for cell, text in zip(notebook["cells"], sources, strict=True):
        if cell.get("cell_type") == "code":
            cell["source"] = numbers if DEFINITION in text else text.replace("load_my_numbers(", "str(")
    logins = Directory(folder, master.name).logins
    if wrong := [typed for typed in typed_ids(sources) if logins.get(typed) != student]:
        theirs = any(typed in logins for typed in wrong)
        status, owner = ("copied", "another student") if theirs else ("wrong id", "no one")
        problems[status] = (
            f"The notebook holds the id {listing(wrong, 3)}, which is {owner}'s. "
            f"It was marked against the numbers of {student}."
        )
    return json.dumps(notebook).encode()
