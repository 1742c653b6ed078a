"""The words by which columns and total rows are recognised, in the main European languages."""

import re
import unicodedata
from collections.abc import Iterable

DATE = {"date", "datum", "meldedatum", "fecha"}
YEAR = {"year", "jahr", "meldejahr", "rok", "année", "annee", "año", "anno", "ano", "jaar"}
MONTH = {"month", "monat", "měsíc", "mesiac", "mois", "mes", "mês", "mese", "maand", "miesiąc"}
ISO_WEEK = {
    "isoweek",
    "kw",
    "woche",
    "kalenderwoche",
    "meldewoche",
    "týden",
    "týždeň",
    "semaine",
    "settimana",
}
WEEK = ISO_WEEK | {"week", "weeks", "wk", "epiweek", "yearweek", "semana"}
DAY = {"day", "days", "tag", "den", "deň", "jour", "día", "dia", "giorno", "dag", "dzień"}
TIME = DATE | YEAR | MONTH | WEEK | DAY | {"t", "time"}
QUALIFIERS = {"iso", "mmwr", "epi", "calendar", "number", "no", "of"}
COUNT = {"cases", "count", "value", "fälle", "fallzahl", "anzahl", "počet", "případy", "prípady"}
TOTAL = {"total", "totals", "subtotal", "sum", "all", "gesamt", "insgesamt", "summe", "celkem", "spolu"}
TOTAL |= {"totale", "totales", "totali", "totaal", "razem", "ogółem"}
WORLD = {"world", "worldwide", "global"}
# These may name the whole, or only one of its parts.
WHOLE = {"both", "overall", "national", "nationwide", "persons", "alle", "bundesweit", "tous", "todos"}
CUMULATIVE = ("cumul", "kumul", "acumul", "accumul", "skumul", "cumcase")  # how such words begin
RATE = {"rate", "incidence", "inzidenz", "per", "percent", "mean", "average", "taux", "tasa", "taxa", "tasso"}

# These only tell a table of counts from a line list, and shape the advice.
CASES = {"cases", "casos", "casi", "cas", "fälle", "fallzahl", "případy", "prípady", "gevallen", "przypadki"}
NEW = {"new", "daily", "neue", "nuevos", "novos", "nuovi", "nouveaux", "nové"}
AMOUNT = CASES | TOTAL | NEW | {"n", "confirmed", "deaths", "positives", "anzahl", "počet", "aantal", "nb"}
COUNTED = {"case", "fall", "weekly", "confirmed", "number", "no", "of"}  # what may go with "cases" or "count"
DEATHS = {"deaths", "todesfälle", "décès", "muertes", "defunciones", "óbitos", "decessi", "úmrtí"}
ID = {"id", "ids", "identifier", "uid", "uuid", "fid", "caseid", "patientid", "objectid", "mrn"}
ID |= {"code", "codice", "cod", "fallnummer", "patientennummer"}
SERIAL = {"case", "patient", "record", "row", "index", "fall", "caso"}
SERIAL |= {"no", "nr", "number", "serial", "unnamed"}
AGE = {"age", "ages", "agegroup", "alter", "altersgruppe", "edad", "idade", "età", "eta", "âge", "věk", "vek"}
AGE |= {"wiek", "leeftijd", "lebensalter"}
SEX = {"sex", "gender", "sexe", "sexo", "sesso", "geschlecht", "pohlaví"}
PERSON = {"outcome", "surname", "patient", "birth"}
PLACE = {"lat", "latitude", "lon", "long", "longitude", "fips", "zip", "postcode", "population", "pop"}


def fold(text: str) -> str:
    """Put text in a form that ignores case, spacing and the way accents are stored."""
    return " ".join(unicodedata.normalize("NFKC", text).casefold().split())


def same(label: str, other: str) -> bool:
    """Whether two labels differ at most in case, spacing or a final full stop."""
    return fold(label).rstrip(".") == fold(other).rstrip(".")


def words(text: str) -> set[str]:
    """The words in a name such as ``ISO_WEEK`` or ``weekStart``."""
    return set(re.findall(r"[^\W\d_]+", fold(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text))))


def means(name: str, vocabulary: set[str]) -> bool:
    """Whether a name says this and no more: "ISO week" means a week, and "deaths per week" does not."""
    said = words(name) - QUALIFIERS
    return bool(said) and said <= vocabulary


def is_total(label: str) -> bool:
    """Whether a label names the sum of other rows, as "Grand total" does and "All Saints" does not."""
    said, whole = words(label), TOTAL | WORLD
    return bool(said & whole) and said <= whole | AGE | {"grand", "regions", "groups", "sexes", "countries"}


def listing(choices: Iterable[str], most: int = 20) -> str:
    """Quote the distinct choices for a message."""
    distinct = list(dict.fromkeys(choices))
    rest = f" and {len(distinct) - most} more" if len(distinct) > most else ""
    return ", ".join(repr(choice[:60]) for choice in distinct[:most]) + rest
