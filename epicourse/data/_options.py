"""The arguments of `read_cases`: their checks, and the call that a message suggests."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass


@dataclass(frozen=True)
class Options:
    """See `read_cases`."""

    time: str | Sequence[str] | None
    count: str | None
    where: Mapping[str, object] | None
    tally: bool
    total: bool
    cumulative: bool | None
    gaps: str | None
    per: str | None
    date_format: str | None
    weeks: str | None
    decimal: str | None
    missing: list[str]
    encoding: str | None
    sheet: str | None

    def __post_init__(self) -> None:
        if self.decimal not in (None, ".", ","):
            raise ValueError(f"decimal must be '.' or ',', not {self.decimal!r}.")
        if self.weeks not in (None, "iso", "mmwr"):
            raise ValueError(f"weeks must be 'iso' or 'mmwr', not {self.weeks!r}.")
        if self.date_format not in (None, "excel") and not re.search("%[YyG]", str(self.date_format)):
            raise ValueError(
                f"date_format must be 'excel' or hold a year, as '%d/%m/%Y' does, not {self.date_format!r}."
            )
        if not isinstance(self.where, Mapping | None):
            raise ValueError(
                f"where must map columns to values, as in {{'age': 'total'}}, not {self.where!r}."
            )
        if self.per not in (None, "day", "week", "month"):
            raise ValueError(f"per must be 'day', 'week' or 'month', not {self.per!r}.")
        if self.gaps not in (None, "spread", "intervals"):
            raise ValueError(f"gaps must be 'spread' or 'intervals', not {self.gaps!r}.")
        if self.gaps and not self.cumulative:
            raise ValueError(f"gaps={self.gaps!r} is for running totals, and needs cumulative=True.")
        if self.gaps == "intervals" and self.per:
            raise ValueError(
                "gaps='intervals' keeps the reports as they are. Leave out per, or pass gaps='spread'."
            )
        if self.tally and (self.count is not None or self.cumulative):
            raise ValueError(
                "tally=True counts rows, and so takes neither count nor cumulative. "
                "To add up a column of counts, pass total=True instead."
            )

    @property
    def times(self) -> list[str]:
        """The names of the columns of times."""
        return (
            [] if self.time is None else [self.time] if isinstance(self.time, str | int) else list(self.time)
        )

    @property
    def filters(self) -> dict[str, list[str]]:
        """The texts that `where` allows in each column."""
        filters = {}
        for name, value in (self.where or {}).items():
            values = list(value) if isinstance(value, list | tuple | set) and value else [value]
            filters[name] = ["" if value is None else str(value) for value in values]
        return filters

    @property
    def names(self) -> list[str]:
        """Every column that the caller named."""
        return [str(name) for name in (*self.times, self.count, *self.filters) if name is not None]

    def call(self, **changes: object) -> str:
        """The caller's call with these changes. A `where` is added to the caller's own."""
        if isinstance(more := changes.get("where"), dict):
            changes["where"] = {**(self.where or {}), **more}
        if changes.get("tally"):
            changes |= dict.fromkeys(["count", "cumulative", "gaps"])
        arguments = "".join(f", {name}={value!r}" for name, value in (vars(self) | changes).items() if value)
        return f"ec.read_cases(path{arguments})"
