"""`epicourse release`: give each student a notebook with their own numbers."""

from pathlib import Path

import nbformat

from ._directory import Directory
from ._folder import ClassFolder, check_name, write, write_json
from ._handout import handout_path, write_handout
from ._master import Master
from ._roster import Roster

CHECKOUT = Path(__file__).parents[2]


def _find(name: str, masters: Path | None) -> str:
    places = [masters] if masters else [Path("assignments"), CHECKOUT / "assignments"]
    paths = [path for place in places for path in place.glob("*.md")]
    for path in paths:
        if path.stem == name:  # as text, because Windows compares paths whatever their case
            try:
                return path.read_text(encoding="utf-8-sig")
            except UnicodeError:
                raise ValueError(f"Save the master {path} as UTF-8.") from None
    if others := sorted({path.stem for path in paths}):
        raise FileNotFoundError(f"There is no assignment {name!r}. Choose from: {', '.join(others)}.")
    raise FileNotFoundError(
        f"There are no masters in {places[0].resolve()}. They hold solutions, and so are not installed with "
        "the package. Pass --masters with the folder assignments of the course's repository."
    )


def release(
    name: str, roster: Roster, root: Path, masters: Path | None = None, *, one_file: bool = False
) -> None:
    check_name(name)
    folder, notes = ClassFolder(root, create=True), list(roster.notes)
    known = {student.lower(): student for student in folder.names}
    if clashes := [f"{s!r} and {known[s.lower()]!r}" for s in roster.names if known.get(s.lower(), s) != s]:
        raise ValueError(f"Ids in the roster and in the class differ only by case: {'; '.join(clashes)}.")
    if name in folder.assignments():
        master = folder.master(name)
        try:
            if _find(name, masters) != master.text:
                notes.append(
                    f"The master has changed. This class keeps its copy, {folder.kept(name, '.md')}."
                )
        except FileNotFoundError:
            pass  # the class's copy is all that is needed
    else:
        master = Master(name, _find(name, masters))
    numbers = folder.numbers(name)
    if absent := [student for student in numbers if student not in roster.names]:
        notes.append(f"Not on this roster, but kept in the class: {', '.join(absent)}.")
    numbers |= {s: master.draw(folder.seed(name, s)) for s in roster.names if s not in numbers}

    # In this order, no notebook exists before what is needed to grade it.
    folder.names.update({s: called or folder.names.get(s, "") for s, called in roster.names.items()})
    folder.save()
    write(folder.kept(name, ".md"), master.text)
    write_json(folder.kept(name, ".json"), numbers)
    directory = Directory(folder, name)
    directory.learn(roster.people)
    directory.save()
    written = 0
    for student in roster.names:
        for step in ("release", "solutions"):
            path = folder.file(step, student, name)
            text = nbformat.writes(master.notebook(student, numbers[student], solved=step == "solutions"))
            if not path.exists():
                write(path, text)
                written += step == "release"
            elif path.read_bytes() != text.encode():
                notes.append(f"Kept {path}, which differs from a fresh copy. Remove it to get one.")
    (folder.root / "submitted").mkdir(exist_ok=True)
    if one_file := one_file or handout_path(folder, name).exists():  # a late student must be in it too
        notes += write_handout(folder, master, directory)
    print(*notes, sep="\n")
    print(f"Wrote {written} new notebooks for {len(roster.names)} students in {root / 'release'}.")
    if one_file:
        print(
            f"Post {root / 'handout' / name}.ipynb, and nothing else. It serves all {len(numbers)} students."
        )
    else:
        print("Hand out only those, or pass --one-file for a single notebook to post.")
    print(f'When the work is in, run: epicourse collect {name} ARCHIVE --class "{root}"')
