"""Text with separators. pandas reads a long, regular table; the csv module reads any other."""

import csv
import io
import re
import sys
import warnings
from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import chain, islice

import numpy as np
import pandas as pd

from ._columns import SAMPLE, Cells, Column, Row, RowCells, Sheet, cell
from ._dates import PRESENT, kind
from ._numbers import marks_shown

LONG = 50_000  # the bytes from which pandas is the quicker

_BLANKS = ["", "NA", "NaN", "N/A"]
_NUMBER = re.compile(r"-?\d+([.,]\d+)?(e[+-]?\d+)?")
_ISO = re.compile(r"[12]\d{3}([-/])\d\d\1\d\d([ T]\d\d:\d\d(:\d\d(\.\d+)?)?(Z|\+00(:00)?)?)?")


def _lines(data: bytes) -> Iterator[str]:
    return io.TextIOWrapper(io.BytesIO(data), encoding="utf-8")


def _separator(data: bytes) -> str:
    def holds_data(line: str, mark: str) -> bool:
        row = next(csv.reader([line], delimiter=mark))
        return len(row) > 1 and any(map(kind, row))

    sample = [line[:2_000] for line in islice(filter(str.strip, _lines(data)), SAMPLE)]
    scores = {mark: sum(holds_data(line, mark) for line in sample) for mark in "\t;|,"}
    # The comma comes last, because it also splits the numbers and dates in files with other separators.
    return next(mark for mark in scores if 2 * scores[mark] >= max(scores.values()))


def _rows(data: bytes, separator: str) -> Iterator[tuple[int, Row]]:
    reader = csv.reader(chain(_lines(data), ["\n"]), delimiter=separator, skipinitialspace=True)
    start, line, cells = 1, 1, [""]
    try:
        for cells in reader:
            row = tuple(map(sys.intern, map(str.strip, cells)))
            if any(row):
                yield line, row
            start, line = line, reader.line_num + 1
    except csv.Error:
        raise ValueError(f"Line {line}: a cell is too long. Is a quotation mark left open?") from None
    if cells:  # the blank line added at the end was swallowed
        raise ValueError(f"Line {start}: a quotation mark is never closed.")


class _FrameCells(Cells):
    """Cells read by pandas. A row of several lines, or wider than the header, raises ``ValueError``."""

    def __init__(self, data: bytes, separator: str, after: int, width: int, sample: list[Row]) -> None:
        *above, self._data = data.split(b"\n", after)
        self._separator, self._width = separator, width
        if max(map(len, sample)) != width or any(line.count(b'"') % 2 for line in above):
            raise ValueError
        sample = sample[: max(5, 4000 // width)]
        cells = [{cell(row, i) for row in sample}.difference(_BLANKS) for i in range(width)]
        numeric = {i for i in range(width) if all(map(_NUMBER.fullmatch, cells[i]))}
        moments = {i for i in range(width) if cells[i] and all(map(_ISO.fullmatch, cells[i]))}
        worded = set(range(width)) - numeric - moments
        self._marks = {i: marks_shown(text for text in cells[i] if not text.isdigit()) for i in numeric}
        self._decimal = "," if {","} in self._marks.values() and separator != "," else "."
        # A list for each column is slow, and is needed only for dates, or to keep a label such as NA.
        blanks = [mark for mark in _BLANKS if mark[:1].encode() in self._data and mark.encode() in self._data]
        by_column = dict.fromkeys(numeric, blanks) | dict.fromkeys(moments, blanks + PRESENT)
        with warnings.catch_warnings(action="ignore"):  # a column that it cannot parse is read again as text
            frame = self._read(
                dtype=dict.fromkeys(worded, object),
                parse_dates=sorted(moments),
                na_values=by_column if blanks[1:] or moments else blanks,
                decimal=self._decimal,
            )
        for i in moments:
            frame[i] = frame[i].dt.tz_localize(None) if frame[i].dtype.kind == "M" else frame[i]
        if len(frame) != self._data.count(b"\n") + (not self._data.endswith(b"\n")):
            raise ValueError
        self._values = [frame[i].to_numpy() for i in range(width)]
        self._texts = {i: self._values[i] for i in worded}
        self._passes = 1
        self._columns: dict[int, Column] = {}

        blank = np.arange(len(frame))
        for values in sorted(self._values, key=lambda values: values.dtype == object):
            rest = values[blank]
            blank = blank[pd.isna(rest) | (rest == "") if rest.dtype == object else pd.isna(rest)]
        self._kept = np.delete(np.arange(len(frame)), [n for n in blank.tolist() if not any(self._line(n))])
        self.lines = self._kept + after + 1

    def _read(self, **options: object) -> pd.DataFrame:
        return pd.read_csv(
            io.BytesIO(self._data),
            sep=self._separator,
            names=range(self._width),
            keep_default_na=False,
            skip_blank_lines=False,
            skipinitialspace=True,
            low_memory=False,
            **options,
        )

    @cached_property
    def _ends(self) -> np.ndarray:
        return np.r_[-1, np.flatnonzero(np.frombuffer(self._data, np.uint8) == ord("\n")), len(self._data)]

    @cached_property
    def _has_thousand(self) -> bool:
        return f"{self._decimal}000".encode() in self._data

    @cached_property
    def _has_padding(self) -> bool:
        """Whether some cell may be a number with a zero in front, as a code such as 007 is."""
        text = np.frombuffer(b"\n" + self._data + b"\n", np.uint8)
        before, after = text[:-2], text[2:]
        starts = np.any([before == ord(mark) for mark in f'{self._separator}\n" '], axis=0)
        return bool((starts & (text[1:-1] == ord("0")) & (after >= ord("0")) & (after <= ord("9"))).any())

    def _line(self, n: int) -> Row:
        text = self._data[self._ends[n] + 1 : self._ends[n + 1]].decode()
        return tuple(
            map(str.strip, next(csv.reader([text], delimiter=self._separator, skipinitialspace=True)))
        )

    def row(self, n: int) -> Row:
        return self._line(self._kept[n])

    def columns(self, wanted: Sequence[int]) -> list[Column]:
        for i in set(wanted) - self._columns.keys():
            if self._values[i].dtype.kind == "i" and not self._has_padding:
                self._columns[i] = Column.of_numbers(self._values[i][self._kept])
        if (
            unread := set(wanted) - self._texts.keys() - self._columns.keys()
        ):  # as numbers, they lost their spelling
            self._passes += 1
            if self._passes > 3:
                unread = set(range(self._width)) - self._texts.keys()
            frame = self._read(usecols=sorted(unread), dtype=object)
            self._texts |= {i: frame[i].to_numpy() for i in unread}
        for i in set(wanted) - self._columns.keys():
            codes, texts = pd.factorize(self._texts[i][self._kept])
            if codes.min() < 0:  # some cells are blank
                codes, texts = codes % (len(texts) + 1), np.append(texts, "")
            self._columns[i] = Column(codes, list(map(str.strip, texts.tolist())))
        return [self._columns[i] for i in wanted]

    def moments(self, column: int) -> np.ndarray | None:
        if self._values[column].dtype.kind != "M":
            return None
        moments = self._values[column][self._kept].astype("datetime64[us]", copy=False)
        mistyped = (moments < np.datetime64("1500")) | (moments >= np.datetime64("2200"))
        return None if mistyped.any() else moments

    def numbers(self, column: int, decimal: str | None) -> np.ndarray | None:
        values = self._values[column][self._kept]
        if values.dtype.kind == "f" and not np.isinf(values).any():
            settled = decimal == self._decimal or (not decimal and self._marks.get(column) == {self._decimal})
            if settled or not ((values != np.floor(values))[~np.isnan(values)].any() or self._has_thousand):
                return values
        return values if values.dtype.kind == "i" else None


def read_text(data: bytes) -> Sheet:
    """The table in UTF-8 text."""
    if b"\r" in data:
        data = data.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    separator = _separator(data)
    top = dict(islice(_rows(data, separator), SAMPLE))

    def below(after: int, width: int) -> Cells:
        sample = [row for line, row in top.items() if line > after]
        if len(data) >= LONG and sample:
            try:
                return _FrameCells(data, separator, after, width, sample)
            except (ValueError, csv.Error):
                pass  # the rows below will be read, or their fault named
        return RowCells(dict(_rows(data, separator)), after)

    return Sheet(top, below, separator == ",")
