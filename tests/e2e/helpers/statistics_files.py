"""Writes files of SPSS, Stata and SAS, through the ReadStat library."""

import ctypes as c
import ctypes.util
from dataclasses import dataclass, field

LIBRARY = c.CDLL(ctypes.util.find_library("readstat"))
STRING, INT32, FLOAT, DOUBLE = 0, 3, 4, 5
C_TYPES = {INT32: ("int32", c.c_int32), FLOAT: ("float", c.c_float), DOUBLE: ("double", c.c_double)}
# The writer, its version and its compression.
KINDS = {
    "sav": ("sav", None, 0),
    "compressed sav": ("sav", None, 1),
    "zsav": ("sav", None, 2),
    "por": ("por", None, 0),
    "dta 114": ("dta", 114, 0),
    "dta 117": ("dta", 117, 0),
    "dta 118": ("dta", 118, 0),
    "sas7bdat": ("sas7bdat", None, 0),
    "compressed sas7bdat": ("sas7bdat", None, 1),
    "xpt": ("xport", 5, 0),
}


@dataclass
class Variable:
    """Among the values, None is missing and a letter among numbers is a tagged missing value."""

    name: str
    values: list
    type: int = DOUBLE
    format: str = ""
    labels: dict = field(default_factory=dict)
    missing: list = field(default_factory=list)


def call(name, *arguments, makes=False):
    function = getattr(LIBRARY, "readstat_" + name)
    function.restype = c.c_void_p if makes else c.c_int
    result = function(*(word.encode() if isinstance(word, str) else word for word in arguments))
    assert makes or result == 0 or name.startswith(("label_", "variable_set", "writer_free")), (name, result)
    return c.c_void_p(result) if makes else None


def add_labels(writer, name, variable):
    labels = call("add_label_set", writer, variable.type, name, makes=True)
    for code, label in variable.labels.items():
        kind, c_type = C_TYPES.get(variable.type, ("string", str))
        call(f"label_{kind}_value", labels, c_type(code), label)
    return labels


def add_variable(writer, variable):
    handle = call("add_variable", writer, variable.name, variable.type, c.c_size_t(24), makes=True)
    if variable.format:
        call("variable_set_format", handle, variable.format)
    if variable.labels:
        call("variable_set_label_set", handle, add_labels(writer, variable.name, variable))
    for missing in variable.missing:
        if isinstance(missing, str):
            call("variable_add_missing_string_value", handle, missing)
        else:
            call("variable_add_missing_double_range", handle, *map(c.c_double, missing))
    return handle


def insert(writer, handle, variable, value):
    if value is None:
        call("insert_missing_value", writer, handle)
    elif variable.type == STRING:
        call("insert_string_value", writer, handle, value)
    elif isinstance(value, str):
        call("insert_tagged_missing_value", writer, handle, c.c_char(value.encode()))
    else:
        kind, c_type = C_TYPES[variable.type]
        call(f"insert_{kind}_value", writer, handle, c_type(value))


def written_by(write):
    chunks = []

    @c.CFUNCTYPE(c.c_ssize_t, c.c_void_p, c.c_size_t, c.c_void_p)
    def take(data, size, _):
        chunks.append(c.string_at(data, size))
        return size

    writer = call("writer_init", makes=True)
    call("set_data_writer", writer, take)
    write(writer)
    call("end_writing", writer)
    call("writer_free", writer)
    return b"".join(chunks)


def statistics_file(kind, variables):
    def write(writer):
        name, version, compression = KINDS[kind]
        if version:
            call("writer_set_file_format_version", writer, version)
        call("writer_set_compression", writer, compression)
        handles = [add_variable(writer, variable) for variable in variables]
        call(f"begin_writing_{name}", writer, None, c.c_long(len(variables[0].values)))
        for row in zip(*(variable.values for variable in variables), strict=True):
            call("begin_row", writer)
            for cell in zip(handles, variables, row, strict=True):
                insert(writer, *cell)
            call("end_row", writer)

    return written_by(write)


def sas_catalog(variable):
    def write(writer):
        add_labels(writer, variable.format, variable)
        call("begin_writing_sas7bcat", writer, None)

    return written_by(write)
