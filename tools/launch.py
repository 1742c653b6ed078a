"""Write what Colab and Binder need into a new folder: the notebooks, the wheel, and Binder's settings.

EPICOURSE_REPOSITORY=owner/name python -m tools.launch FOLDER
"""

import argparse
from pathlib import Path

from hatchling.builders.wheel import WheelBuilder

from epicourse.publishing._launch import VARIABLE, Host, host, installing
from epicourse.publishing._portable import Course

ROOT = Path(__file__).parents[1]
README = """# Notebooks for Colab and Binder

This branch is written anew each time the book is published. Make changes on the main branch.
"""


def write(folder: Path, where: Host) -> None:
    folder.mkdir(parents=True)
    course = Course(ROOT)
    files = {f"{page}.ipynb": installing(course.notebook(page), where) for page in course.chapters}
    files |= {"requirements.txt": f"./{where.wheel}\n", "runtime.txt": "python-3.12\n", "README.md": README}
    for name, text in files.items():
        (folder / name).write_bytes(text.encode())
    (wheel,) = WheelBuilder(str(ROOT)).build(directory=str(folder), versions=["standard"])
    if Path(wheel).name != where.wheel:
        raise ValueError(f"The notebooks name {where.wheel}, but {wheel} was built. Install this checkout.")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    folder = parser.parse_args().folder
    try:
        if (where := host()) is None:
            raise ValueError(f"Set {VARIABLE} to the repository on GitHub, as owner/name.")
        write(folder, where)
    except (ValueError, FileExistsError) as error:
        parser.error(str(error))


if __name__ == "__main__":
    main()
