"""Sheets and archives in the layouts of docs/platforms.md. Everyone in them is made up."""

import io
import zipfile
from typing import NamedTuple

from epicourse.cli import main


class Student(NamedTuple):
    first: str
    last: str
    login: str
    number: str

    @property
    def own(self):
        """The platform's own number."""
        return str(7000 + int(self.number))


ANN = Student("Ann Marie", "Lee", "a_lee", "001")
JIRI = Student("Jiří", "Dvořák", "jdvorak", "002")
SEAN = Student("Seán", "O'Brien", "sean.o'brien", "003")
LEE = Student("Bo", "Lee", "lee", "004")
TWIN = Student("Bo", "Lee", "blee2", "005")
CLASS = (ANN, JIRI, SEAN, LEE)
PLATFORMS = ("Canvas", "Moodle", "Blackboard", "Brightspace")


def sheet(platform, students=CLASS, marks=None, most="9"):
    """The text of a mark sheet. `marks` has the raw cell of each student."""
    cell = (marks or {}).get
    if platform == "Canvas":
        lines = [
            "Student,ID,SIS User ID,SIS Login ID,Section,Essay (76),Quiz (77),Current Score",
            ",,,,,,Manual Posting,",
            f"    Points Possible,,,,,20.00,{most}.00,(read only)",
            *(f'"{s.last}, {s.first}",{s.own},{s.number},{s.login},A,12.50,{cell(s, "")},' for s in students),
            f'"Student, Test",9999,,{"5e" * 20},A,,,',
        ]
    elif platform == "Moodle":
        lines = [
            '\ufeffIdentifier,"Full name","ID number","Email address",Status,Grade,"Maximum Grade",'
            '"Grade can be changed","Feedback comments"',
            *(
                f'"Participant {s.own}","{s.first} {s.last}",{s.number},{s.login}@example.org,Submitted,'
                f'{cell(s, "")},{most}.00,Yes,"=1+1, ""so""\nto speak"'
                for s in students
            ),
        ]
    elif platform == "Blackboard":
        lines = [
            '\ufeff"Last Name"\t"First Name"\t"Username"\t"Student ID"\t"Last Access"\t"Availability"\t'
            f'"Homework 1 [Total Pts: {most} Score] |12345"',
            *(
                f'"{s.last}"\t"{s.first}"\t"{s.login}"\t"{s.number}"\t""\t"Yes"\t"{cell(s, "")}"'
                for s in students
            ),
            '"Roe_PreviewUser"\t"Jo"\t"jroe_previewuser"\t""\t""\t"Yes"\t""',
        ]
    else:
        lines = [
            "OrgDefinedId,Username,Last Name,First Name,Email,"
            f"Homework 1 Points Grade <Numeric MaxPoints:{most} Weight:5>,End-of-Line Indicator",
            *(
                f"#{s.number},#{s.login},{s.last},{s.first},{s.login}@example.org,{cell(s, '')},#"
                for s in students
            ),
        ]
    return "".join(line + ("\r\n" if platform == "Brightspace" else "\n") for line in lines)


def encoded(platform, text):
    return text.encode("utf-16-le" if platform == "Blackboard" else "utf-8")


def student_id(platform, student):
    return student.own if platform == "Canvas" else student.number


def path(platform, s, file="quiz.ipynb", day=5):
    """The name under which a platform packs a file."""
    return {
        "Canvas": f"{(s.last + s.first).lower().replace(' ', '')}_{s.own}_{day}{s.own}_{file}",
        "Moodle": f"{s.first} {s.last}_{s.own}_assignsubmission_file/".replace("'", "") + file,
        "Blackboard": f"Home_work 1_{s.login}_attempt_2026-10-{day:02}-14-03-22_{file}",
        "Brightspace": f"{s.own}-678 - {s.first} {s.last} - Oct {day}, 2026 203 PM/{file}",
    }[platform]


def zipped(files, method=zipfile.ZIP_DEFLATED):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w", method) as archive:
        for name, data in files.items():
            archive.writestr(name, data)
    return buffer.getvalue()


def release(course, platform, students=CLASS, *options):
    (roster := course.master.with_name("sheet.csv")).write_bytes(encoded(platform, sheet(platform, students)))
    where = ["--class", str(course.root), "--masters", str(roster.parent)]
    assert main(["release", "quiz", "--roster", str(roster), *where, *options]) == 0
    return roster


def collect(course, files, *options):
    (archive := course.master.with_name("work.zip")).write_bytes(
        files if isinstance(files, bytes) else zipped(files)
    )
    return main(["collect", "quiz", str(archive), "--class", str(course.root), *map(str, options)])
