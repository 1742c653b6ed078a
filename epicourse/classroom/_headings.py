"""Who each row of a roster or a mark sheet is about, whatever the platform and its language."""

import re
from collections.abc import Iterable
from itertools import islice
from typing import NamedTuple

from ..data._words import fold

Rows = dict[int, tuple[str, ...]]

# Headings are compared without case, spaces or punctuation. These hold ids, the likeliest first.
IDS = (
    *("id", "studentid", "idnumber", "studentnumber", "studentno", "userid", "sisuserid", "orgdefinedid"),
    *("učo", "matrikelnummer", "username", "login", "loginid", "sisloginid", "netid", "email", "student"),
)
FULL = ("fullname", "studentname", "name", "student")
FIRST = ("firstname", "givenname", "first")
LAST = ("lastname", "surname", "familyname", "last")

# Czech, Dutch, French, German, Italian, Polish, Portuguese, Slovak, Spanish and Swedish.
_ELSEWHERE = {
    "idnumber": "idnummer identifikačníčíslo idčíslo numérodidentification codiceidentificativo numerid "
    "númerodeid númeroid númerodeidentificación númerodeidentificação",
    "studentid": "studentnummer studentenid teilnehmerid iddelétudiant numérodétudiant matricola matrícula "
    "iddeestudiante iddelestudiante iddealumno iddoaluno",
    "username": "uživatelskéjméno gebruikersnaam nomdutilisateur benutzername anmeldename nomeutente "
    "nazwaużytkownika nomedeusuário nomedeutilizador používateľskémeno nombredeusuario användarnamn",
    "email": "emailaddress emailováadresa emailadres adressedecourriel adresseemail courriel emailadresse "
    "indirizzoemail adresemail endereçodeemail direccióndecorreo correoelectrónico epostadress",
    "fullname": "celýnázev celéjméno celémeno volledigenaam nomcomplet vollständigername nomecompleto "
    "imięinazwisko nombrecompleto fullständigtnamn",
    "firstname": "jméno křestníjméno meno krstnémeno voornaam prénom vorname nome imię nombre förnamn",
    "lastname": "příjmení priezvisko achternaam nom nomdefamille nachname cognome nazwisko sobrenome "
    "apelido apellido apellidos efternamn",
}
_ENGLISH = {word: english for english, words in _ELSEWHERE.items() for word in words.split()}

EMAIL = re.compile(r"[^@\s]+@[^@\s.]+\.[^@\s]+")
# Moodle's word for a participant, and a number. An unknown word is told from an id by its characters.
PARTICIPANT = re.compile(
    r"(?:participante?|partecipante|deelnemer|uczestnik|deltagare|deltaker|deltager|osallistuja"
    r"|[^\d@]{0,30}[^!-.0-~][^\d@]{0,30})(\d+)",
    re.I,
)


class Person(NamedTuple):
    name: str
    ids: dict[str, str]  # by the heading's key. "canvas" and "participant" are a platform's own numbers.
    dummy: bool  # the account with which a teacher sees the course as a student


def key(heading: str) -> str:
    plain = re.sub(r"[\W_]", "", fold(heading))
    return _ENGLISH.get(plain, plain)


def has_heading(row: Iterable[str], sought: tuple[str, ...]) -> bool:
    return any(key(cell) in sought for cell in row)


def find_header(rows: Rows, sought: tuple[str, ...]) -> int:
    """The line of the headings, or 0. In an unknown language it is the one above the first e-mail address."""
    first, above = dict(islice(rows.items(), 20)), 0
    for line, row in first.items():
        if has_heading(row, sought):
            return line
    for line, row in first.items():
        if "email" in sought and any(map(EMAIL.fullmatch, row)):
            return above if len(first.get(above, ())) >= len(row) else 0
        above = line
    return 0


class Table:
    """The rows under the headings, without those that a platform adds for itself."""

    def __init__(self, rows: Rows, top: int) -> None:
        self.headings = rows[top]
        self.keys = [key(heading) for heading in self.headings]
        below = {line: row for line, row in rows.items() if line > top and row != self.headings}
        self.points = next((row for row in below.values() if fold(row[0]) == "points possible"), ())
        self.rows = {line: row for line, row in below.items() if row != self.points}
        self.platform = self._recognise()
        if self.platform == "Canvas":  # its rows of points and of posting policies have no ID
            for line, row in list(islice(self.rows.items(), 2)):
                if not self.person(line).ids and not (row[0] and self.points):
                    self.points = row if row[0] else self.points
                    del self.rows[line]
        self._name_unknown_columns()

    def cell(self, line: int, column: int) -> str:
        return self.rows[line][column] if column < len(self.rows[line]) else ""

    def identifies(self, column: int) -> bool:
        return column < len(self.keys) and self.keys[column] in (*IDS, *FULL, *FIRST, *LAST, "participant")

    def _all(self, pattern: re.Pattern[str], column: int) -> bool:
        cells = [cell for line in self.rows if (cell := self.cell(line, column))]
        return bool(cells) and all(map(pattern.fullmatch, cells))

    def _recognise(self) -> str:
        keys = set(self.keys)
        if "id" in keys and (self.points or keys & {"sisloginid", "sisuserid"}):
            return "Canvas"
        if keys & {"orgdefinedid", "endoflineindicator"}:
            return "Brightspace"
        if "lastaccess" in keys or any(re.search(r"\] ?\|\d+$", heading) for heading in self.headings):
            return "Blackboard"
        for column, heading in enumerate(self.keys[:2]):
            # Moodle's worksheet is wide. Names such as "Student 1" are not its participants.
            likely = heading == "identifier" or (len(keys) > 5 and heading not in (*FULL, *FIRST, *LAST))
            if likely and self._all(PARTICIPANT, column):
                self.keys[column] = "participant"
                return "Moodle"
        return ""

    def _name_unknown_columns(self) -> None:
        unknown = [
            n for n, heading in enumerate(self.keys) if heading == "participant" or not self.identifies(n)
        ]
        foreign = len(unknown) == len(self.keys)
        mail = next((n for n in unknown if self._all(EMAIL, n)), None)
        if mail is not None and foreign:  # in a known language, it might be a tutor's address
            self.keys[mail] = "email"
            if self.platform == "Moodle" and mail > 1:
                self.keys[1] = "fullname"
            elif mail > 1:
                self.keys[:2] = "firstname", "lastname"

    def entry(self, line: int) -> dict[str, str]:
        """A row's cells by their headings' keys. Brightspace puts # before each id."""
        entry: dict[str, str] = {}
        for heading, cell in zip(self.keys, self.rows[line], strict=False):
            prefixed = self.platform == "Brightspace" or heading == "username"
            entry[heading] = entry.get(heading) or (cell.removeprefix("#") if prefixed else cell)
        return entry

    def person(self, line: int, id_key: str = "") -> Person:
        """`id_key` is a column that holds ids whatever its heading."""
        entry = self.entry(line)
        ids = {k: entry[k] for k in (*IDS[:-1], id_key) if entry.get(k)}
        entry.pop(id_key, None)
        full, first, last = (next(filter(None, map(entry.get, kind)), "") for kind in (FULL, FIRST, LAST))
        if bool(first) != bool(last) and full:
            name = f"{first or full} {last or full}"
        else:
            name = full or f"{first} {last}".strip()
        if self.platform == "Canvas" and "id" in ids:
            ids["canvas"] = ids.pop("id")
        if number := PARTICIPANT.fullmatch(entry.get("participant", "")):
            ids["participant"] = number[1]
        return Person(name, ids, self._is_dummy(name, ids))

    def _is_dummy(self, name: str, ids: dict[str, str]) -> bool:
        words = set(re.findall(r"\w+", fold(name)))
        if self.platform == "Canvas" and "sisuserid" not in ids:
            return words == {"test", "student"} or bool(
                re.fullmatch("[0-9a-f]{40}", ids.get("sisloginid", ""))
            )
        if self.platform == "Brightspace":
            return words in ({"demo", "student"}, {"zzdemo", "zzstudent"})
        return fold(ids.get("username", "")).endswith("_previewuser")
