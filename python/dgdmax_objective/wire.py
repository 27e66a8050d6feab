"""The messages of proto/objective.proto, built at import so that no protobuf version is pinned.

A packed `repeated double` has the encoding of `bytes`, and is declared so here: NumPy then reads and
writes it without a Python object per entry.
"""

from typing import Any

import numpy as np
from google.protobuf import descriptor_pb2, descriptor_pool, message_factory
from numpy.typing import ArrayLike

from dgdmax_objective.objective import Vector, as_vector

SERVICE = "dgdmax.v1.Objective"

# Fields as "type name", numbered from 1.
FIELDS = {
    "Caller": ["int32 agent", "int32 agents", "uint64 seed", "string data"],
    "DescribeRequest": ["Caller caller"],
    "DescribeResponse": [
        "int64 x_size",
        "int64 y_size",
        "string prox_g",
        "string prox_h",
        "bytes start",
        "double mu",
        "double lipschitz",
        "double lipschitz_y",
        "bool has_maximizer",
    ],
    "EvaluateRequest": ["Caller caller", "bytes x", "bytes y", "bool only_gradient_y"],
    "EvaluateResponse": ["double value", "bytes gradient_x", "bytes gradient_y"],
    "MaximizeRequest": ["Caller caller", "bytes x", "bytes shift"],
    "MaximizeResponse": ["bytes y"],
}


def _message_classes() -> dict[str, Any]:
    file = descriptor_pb2.FileDescriptorProto(name="objective.proto", syntax="proto3")
    for name, fields in FIELDS.items():
        message = file.message_type.add(name=name)
        for number, declaration in enumerate(fields, start=1):
            kind, field_name = declaration.split()
            field = message.field.add(name=field_name, number=number)
            field.label = field.LABEL_OPTIONAL
            if kind in FIELDS:
                field.type, field.type_name = field.TYPE_MESSAGE, f".{kind}"
            else:
                field.type = getattr(field, f"TYPE_{kind.upper()}")
    pool = descriptor_pool.DescriptorPool()
    pool.Add(file)
    return {name: message_factory.GetMessageClass(pool.FindMessageTypeByName(name)) for name in FIELDS}


MESSAGES = _message_classes()


def pack(values: ArrayLike) -> bytes:
    return as_vector(values).astype("<f8", copy=False).tobytes()


def unpack(data: bytes) -> Vector:
    return np.frombuffer(data, dtype="<f8").astype(np.float64)
