"""The arguments of `fit` as the rows and keys of a job."""

from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from sklearn.utils import check_array, column_or_1d

from dgdmax._keys import as_list
from dgdmax._rows import Column, Frame, Matrix, column_of, column_of_words
from dgdmax._wording import warn


def column_if_named(X: Any, argument: str, given: Any) -> Any:
    if not isinstance(given, str):
        return given
    if not isinstance(X, pd.DataFrame) or given not in X.columns:
        raise ValueError(f"{argument} is {given!r}, and X has no column of that name")
    return X[given]


class TrainingRows:
    """Adds the label, sites, groups and weights to X as columns, and names them in the keys."""

    def __init__(
        self, rows: Frame | Matrix, size: int, table: pd.DataFrame | None, keys: dict[str, Any]
    ) -> None:
        self.rows = rows
        self.keys = keys
        self._size = size
        self._table = table

    def add_sites(self, sites: Any) -> None:
        self._set("split_by", "sites", self._column_name("sites", self._name_if_own(sites), "site"))

    def add_groups(self, groups: Any) -> None:
        groups = self._name_if_own(groups)
        name = self._column_name("groups", groups, "group")
        self.keys["group_by"] = [name, *as_list(self.keys.get("group_by"))]
        if self._table is not None and not isinstance(groups, str):
            self.keys["ignore"] = [*as_list(self.keys.get("ignore")), name]

    def add_weights(self, given: Any) -> NDArray[np.float64]:
        if isinstance(given, Real):
            given = np.full(self._size, given)
        weights = check_array(
            self.values("sample_weight", given),
            ensure_2d=False,
            dtype=np.float64,
            order="C",
            input_name="sample_weight",
        )
        if not weights.any():
            raise ValueError("sample_weight is zero for all rows")
        name = (
            given if isinstance(given, str) else self._add(Column(self._free_name(given, "weight"), weights))
        )
        self._set("row_weight", "sample_weight", name)
        return weights

    def add_label(self, y: Any, values: NDArray[Any], is_number: bool) -> None:
        if not isinstance(y, str):
            name = self._free_name(y, "y")
            y = self._add(column_of(name, pd.Series(values)) if is_number else column_of_words(name, values))
        self._set("label", "y", y)

    def labels(self, y: Any) -> NDArray[Any]:
        """A column vector will do, with a warning."""
        if isinstance(y, str):
            y = self.values("y", y)
        # scikit-learn would turn pandas' nullable integers and booleans into floats.
        return self.values("y", y if isinstance(y, pd.Series) else column_or_1d(y, warn=True))

    def values(self, argument: str, given: Any) -> NDArray[Any]:
        """One value for each row: those that are given, or those of the column that is named."""
        given = column_if_named(self._table, argument, given)
        self._warn_if_reordered(argument, given)
        # An array of text would make "nan" of a missing value.
        values = np.asarray(given, dtype=object if isinstance(given, list | tuple) else None)
        if values.shape != (self._size,):
            raise ValueError(f"{argument} has the shape {values.shape}, and X has {self._size} rows")
        return values

    def _name_if_own(self, given: Any) -> Any:
        """A Series that is a column of X stands for that column."""
        if self._table is not None and isinstance(given, pd.Series) and isinstance(given.name, str):
            return given.name if given.equals(self._table.get(given.name)) else given
        return given

    def _warn_if_reordered(self, argument: str, given: Any) -> None:
        if self._table is None or not isinstance(given, pd.Series) or given.index.equals(self._table.index):
            return
        if len(given) == self._size and given.index.isin(self._table.index).all():
            warn(f"{argument} has the index of X in another order, and is paired with its rows by position")

    def _column_name(self, argument: str, given: Any, usual_name: str) -> str:
        values = self.values(argument, given)
        if isinstance(given, str):
            return given
        column = column_of_words(self._free_name(given, usual_name), values)
        column.is_categorical = True
        return self._add(column)

    def _free_name(self, given: Any, usual_name: str) -> str:
        own = getattr(given, "name", None)
        name = own if isinstance(own, str) and own.strip() and "," not in own else usual_name
        taken = {column.name.casefold().strip() for column in self.rows.columns}
        while name.casefold().strip() in taken:
            name += "_"
        return name

    def _add(self, column: Column) -> str:
        self.rows.columns.append(column)
        return column.name

    def _set(self, key: str, argument: str, name: str) -> None:
        if self.keys.setdefault(key, name) != name:
            raise ValueError(f"{argument} and the parameter {key} cannot be given together")
