"""A DataFrame's column as numbers, whatever type holds them."""

from typing import Literal

import numpy as np
import pandas as pd

from fdtpipe.errors import InputError, quoted

Kind = Literal["number", "date", "duration"]
# By NumPy's letter for a type, or by pandas' name for what a column of objects holds.
_KINDS: dict[str, Kind] = {
    **dict.fromkeys(["i", "u", "f", "integer", "floating", "mixed-integer-float", "decimal"], "number"),
    **dict.fromkeys(["M", "datetime", "datetime64", "date", "period"], "date"),
    **dict.fromkeys(["m", "timedelta", "timedelta64", "time"], "duration"),
}
# How each kind looks as text. A number with a 0 in front is a code.
_WRITTEN: dict[Kind, str] = {
    "number": r"\s*[+-]?(?:(?:0|[1-9][0-9]*)(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][+-]?[0-9]+)?\s*",
    "date": r"[12][0-9]{3}-[01][0-9]-[0-3][0-9](?:[ T][0-9:.+Z-]+)?",
}
_SECOND = pd.Timedelta(seconds=1)
_EPOCH = pd.Timestamp(0, tz="UTC")


def kind_of(column: pd.Series) -> Kind | None:
    """The kind of measurement in a column, or None for categories, truth values and words."""
    if column.dtype.kind != "O" or isinstance(column.dtype, pd.CategoricalDtype):
        return _KINDS.get(column.dtype.kind)
    known = column.dropna().astype(object)
    if kind := _KINDS.get(pd.api.types.infer_dtype(known)):
        return kind
    texts = known.map(str).drop_duplicates()
    for kind, form in _WRITTEN.items():
        if len(texts) and texts.str.fullmatch(form).all():
            return kind
    return None


def as_numbers(column: pd.Series, kind: Kind = "number") -> np.ndarray:
    """The column as numbers, with NaN where it is missing. Dates and durations are in seconds."""
    if column.isna().all():
        return np.full(len(column), np.nan)
    if isinstance(column.dtype, pd.CategoricalDtype):
        column = column.astype(object)
    own = kind_of(column) if kind != "number" else _KINDS.get(column.dtype.kind)
    if own not in (None, kind):
        raise InputError(f"{quoted(column.dropna().iloc[0])} is a {own}, where a {kind} is needed.")
    try:
        values = _converted(column, kind)
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"{quoted(_first_misfit(column, kind))} is not a {kind}.") from None
    if np.isinf(values).any():
        raise InputError(f"row {np.isinf(values).argmax()} holds infinity.")
    return values


def _converted(column: pd.Series, kind: Kind) -> np.ndarray:
    if kind != "number" and column.dtype.kind == "O":
        column = column.astype(object).map(_plain, na_action="ignore")
    if kind == "date":
        column = (pd.to_datetime(column, utc=True, format="ISO8601") - _EPOCH) / _SECOND
    elif kind == "duration":
        column = pd.to_timedelta(column) / _SECOND
    elif column.dtype.kind == "O":
        column = column.astype(object).where(column.notna(), np.nan)
    return np.asarray(column.to_numpy(float, na_value=np.nan))


def _plain(value: object) -> str:
    return str(value.start_time if isinstance(value, pd.Period) else value)


def _first_misfit(column: pd.Series, kind: Kind) -> object:
    """The first cell that is not of the kind. It is found by halving, as many cells convert as quickly as one."""
    while len(column) > 1:
        half = len(column) // 2
        try:
            _converted(column.iloc[:half], kind)
            column = column.iloc[half:]
        except (TypeError, ValueError, OverflowError):
            column = column.iloc[:half]
    return column.iloc[0]


def in_words(value: float, kind: Kind) -> str:
    if kind == "number":
        return f"{value:.12g}"
    if kind == "duration":
        return str(value * _SECOND)
    moment = _EPOCH + value * _SECOND
    return str(moment.tz_localize(None))
