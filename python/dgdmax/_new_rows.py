"""A frame to predict, in the terms of the model's training rows."""

from typing import Any

import pandas as pd
from pandas.api.types import is_bool_dtype, is_numeric_dtype

from dgdmax._fitted import Fitted
from dgdmax._rows import Frame, column_name, frame_of


def has_columns(table: pd.DataFrame, names: list[str]) -> bool:
    """Whether it has each of them once, spelled exactly so."""
    own = [column_name(title) for title in table.columns]
    return len(set(own)) == len(own) and set(names) <= set(own)


def _as_trained(values: pd.Series, column: dict[str, Any]) -> pd.Series:
    """Booleans are categories, as in a file, but they and 0 and 1 easily turn into each other."""
    if is_bool_dtype(values.dtype):
        is_numbers = column.get("type") == "numeric" or {"0", "1"} & set(column.get("categories", []))
        return values.astype("Float64") if is_numbers else values
    was_boolean = {"False", "True"} & set(column.get("categories", []))
    if was_boolean and is_numeric_dtype(values.dtype) and values.dropna().isin([0, 1]).all():
        return values.astype("boolean")
    return values


def frame_to_predict(table: pd.DataFrame, trained_on: list[str], fitted: Fitted) -> Frame:
    table = table.set_axis([column_name(title) for title in table.columns], axis="columns")
    if not has_columns(table, trained_on):
        return frame_of("X", table)
    # The model's reader ignores letter case, so other columns could pass for these.
    site = fitted.content.get("site_column")
    names = [*trained_on, site] if site in table.columns else trained_on
    known = {column["name"]: column for column in fitted.schema["columns"]}
    return frame_of(
        "X", pd.DataFrame({name: _as_trained(table[name], known.get(name, {})) for name in names})
    )
