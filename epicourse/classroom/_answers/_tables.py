"""pandas' tables and labels, taken apart into arrays and put together again."""

from contextlib import suppress
from typing import Any

import pandas as pd


def parts(value: Any) -> list[Any] | None:
    """The name of a kind and the values that make it up, or None for what is not data."""
    match value:
        case pd.DataFrame():
            return ["frame", value.index, value.columns, [column.array for _, column in value.items()]]
        case pd.Series():
            return ["series", value.array, value.index, value.name]
        case pd.MultiIndex():
            return ["levels", list(value), list(value.names)]
        case pd.RangeIndex():
            return ["range", range(value.start, value.stop, value.step), value.name]
        case pd.Index():
            return ["index", value.array, value.name, getattr(value, "freqstr", None)]
        case pd.Categorical():
            return ["categories", value.codes, value.categories, value.ordered]
        case pd.api.extensions.ExtensionArray():
            native = type(value) is pd.arrays.NumpyExtensionArray  # an array of strings may be a subclass
            return ["array", value.to_numpy(), None if native else str(value.dtype)]
        case pd.Timestamp():
            return ["timestamp", value.isoformat()]
        case pd.Timedelta():
            return ["timedelta", value.to_timedelta64()]
        case pd.Period():
            return ["period", value.ordinal, value.freqstr]
        case pd.Interval():
            return ["interval", value.left, value.right, value.closed]
    return ["NA"] if value is pd.NA else ["NaT"] if value is pd.NaT else None


def whole(description: list[Any]) -> Any:
    """The value that `parts` described. Each dtype is given, or pandas would guess anew for objects."""
    match description:
        case ["frame", index, columns, list(arrays)]:
            series = [pd.Series(array, index=index, dtype=array.dtype) for array in arrays]
            return pd.DataFrame(dict(enumerate(series)), index=index).set_axis(columns, axis=1)
        case ["series", array, index, name]:
            return pd.Series(array, index=index, dtype=array.dtype, name=name)
        case ["levels", list(rows), list(names)]:
            return pd.MultiIndex.from_tuples(rows, names=names)
        case ["range", range() as steps, name]:
            return pd.RangeIndex(steps, name=name)
        case ["index", array, name, step]:
            index = pd.Index(array, dtype=array.dtype, name=name, tupleize_cols=False)
            with suppress(ValueError):  # a step such as DateOffset(days=7) cannot be made from its text
                index = type(index)(index, freq=step) if step else index
            return index
        case ["categories", codes, categories, bool(ordered)]:
            return pd.Categorical.from_codes(codes, categories, ordered)
        case ["array", values, kind]:
            return values if kind is None else pd.array(values, dtype=str(kind))
        case ["timestamp", str(text)]:
            return pd.Timestamp(text)
        case ["timedelta", length]:
            return pd.Timedelta(length)
        case ["period", int(ordinal), str(step)]:
            return pd.Period(ordinal=ordinal, freq=step)
        case ["interval", left, right, str(closed)]:
            return pd.Interval(left, right, closed)
        case ["NA" | "NaT" as name]:
            return getattr(pd, name)
    raise ValueError("This is no part of a table.")
