"""Frames and matrices in the shapes that the native module reads."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from pandas.api.types import is_bool_dtype, is_complex_dtype, is_integer_dtype, is_numeric_dtype
from scipy import sparse


@dataclass
class Column:
    name: str
    # Numbers, or indices into `words` with -1 for a missing value.
    cells: NDArray[np.float64] | NDArray[np.int32]
    words: list[str] | None = None
    is_categorical: bool = False


@dataclass
class Frame:
    name: str
    columns: list[Column]


@dataclass
class Matrix:
    name: str
    features: int
    values: NDArray[np.float64]
    # Empty for a dense matrix.
    row_starts: NDArray[np.int64]
    indices: NDArray[np.int32]
    # Those that are no features, such as the label.
    columns: list[Column] = field(default_factory=list)


# A path stands for a file's rows, and the empty one for none.
Rows = str | Frame | Matrix


@dataclass
class Site:
    data: Rows
    test: Rows = ""
    is_pooled: bool = False


def as_text(value: Any) -> str:
    return str(value).encode(errors="backslashreplace").decode()


def column_of_words(name: str, values: Any) -> Column:
    try:
        codes, distinct = pd.factorize(values)
    except (TypeError, NotImplementedError) as error:
        raise ValueError(f"column {name!r} must hold numbers or text: {error}") from None
    is_categorical = isinstance(values.dtype, pd.CategoricalDtype)
    return Column(name, codes.astype(np.int32), [as_text(value) for value in distinct], is_categorical)


def _fits_float(values: pd.Series) -> bool:
    """Larger integers are codes, which a float would not tell apart."""
    return not is_integer_dtype(values.dtype) or not ((values > 2**53) | (values < -(2**53))).any()


def column_of(name: str, values: pd.Series) -> Column:
    if is_complex_dtype(values.dtype):
        raise ValueError(f"column {name!r} holds complex numbers")
    if values.dtype.kind == "m":
        values = values.dt.total_seconds()
    if is_bool_dtype(values.dtype) or not is_numeric_dtype(values.dtype) or not _fits_float(values):
        return column_of_words(name, values)
    return Column(name, np.ascontiguousarray(values.to_numpy(dtype=np.float64, na_value=np.nan)))


def column_name(title: Any) -> str:
    """A file's reader would name a blank column by its position, which changes with the frame."""
    return as_text(title) if str(title).strip() else "(no name)"


def frame_of(name: str, table: pd.DataFrame) -> Frame:
    return Frame(name, [column_of(column_name(title), values) for title, values in table.items()])


def matrix_of(name: str, numbers: Any) -> Matrix:
    """Takes a C-ordered array or a CSR matrix of float64, whose values it does not copy."""
    features = numbers.shape[1]
    if not sparse.issparse(numbers):
        return Matrix(name, features, numbers.reshape(-1), np.empty(0, np.int64), np.empty(0, np.int32))
    if not numbers.has_canonical_format:
        numbers = numbers.copy()
        numbers.sum_duplicates()
    return Matrix(
        name,
        features,
        np.ascontiguousarray(numbers.data[: numbers.nnz]),
        np.ascontiguousarray(numbers.indptr, dtype=np.int64),
        np.ascontiguousarray(numbers.indices[: numbers.nnz], dtype=np.int32),
    )
