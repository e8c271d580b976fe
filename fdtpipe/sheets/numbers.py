"""Numbers as people type them: with a decimal point or comma, or as a percentage."""

import numpy as np
import pandas as pd

_UNKNOWN = ["", "?", "na", "n/a", "#n/a", "nan"]
_NUMBER = r"[+-]?(?:[0-9]+[.,]?[0-9]*|[.,][0-9]+)(?:[eE][+-]?[0-9]{1,3})?"
_UNIT = r"[A-Za-z°µ][A-Za-z/]{0,9}"
_GROUPED = r"[+-]?[1-9][0-9]{0,2}(?:MARK[0-9]{3})+"
LOOKS_GROUPED = r"-?[1-9][0-9]{0,2}\.[0-9]{3}"  # A stored number such as 1.125. As text, it gets a 0 at its end.


def says_unknown(text: str) -> bool:
    return text.lower() in _UNKNOWN


def is_unknown(text: pd.Series) -> np.ndarray:
    return text.str.lower().isin(_UNKNOWN).to_numpy()


def read_numbers(text: pd.Series, decimal: str | None = None) -> np.ndarray:
    """The values, NaN where a cell holds no number. With a `decimal` mark, the other mark groups thousands."""
    if decimal:
        other_mark = "." if decimal == "," else ","
        marks = f"[{other_mark} \u00a0\u202f']"
        grouped = text.str.fullmatch(_GROUPED.replace("MARK", marks) + f"(?:[{decimal}][0-9]*)?")
        text = text.mask(grouped, text.str.replace(marks, "", regex=True))
    percent = text.str.endswith("%").to_numpy()
    if percent.any():
        text = text.str.removesuffix("%").str.rstrip()
    only_numbers = text.where(text.str.fullmatch(_NUMBER))
    plain = only_numbers.str.replace(",", ".", regex=False).str.removeprefix("+")
    values = plain.astype("float64[pyarrow]").to_numpy(float, na_value=np.nan, copy=True)
    values[percent] = np.round(values[percent] / 100, 15)
    return np.where(np.isfinite(values), values, np.nan)


def rounding_tolerance(size: int) -> float:
    """How far memberships that were rounded to two decimals can be off 1."""
    return min(0.005 * size, 0.05) + 1e-9


def has_unit(text: pd.Series) -> np.ndarray:
    return text.str.fullmatch(f"{_NUMBER} ?{_UNIT}").to_numpy()


def without_unit(text: pd.Series) -> pd.Series:
    """The cells without the unit after the numbers, if they have just one, and no number goes without it."""
    measured = has_unit(text)
    if not measured.any():
        return text
    units = text[measured].str.replace(f"^{_NUMBER} ?", "", regex=True)
    if units.nunique() != 1 or text.str.fullmatch(_NUMBER).any():
        return text
    bare = text[measured].str.replace(f" ?{_UNIT}$", "", regex=True)
    return text.mask(measured, bare)


def may_be_thousands(text: pd.Series, mark: str) -> np.ndarray:
    """Cells such as 1,234, in which the mark could be a decimal mark or group thousands."""
    return text.str.fullmatch(_GROUPED.replace("MARK", f"[{mark}]")).to_numpy()


def shows_decimal(text: pd.Series, mark: str) -> bool:
    """Whether some cell can only be read with this decimal mark."""
    decimals = text.str.fullmatch(f"[+-]?[0-9]*[{mark}][0-9]+ ?%?").to_numpy()
    return bool((decimals & ~may_be_thousands(text, mark)).any())
