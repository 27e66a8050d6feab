"""A digest of all that parties must agree on. Run this file to record it for the present protocol version."""

import hashlib
import re
import tempfile

from google.protobuf.descriptor_pb2 import FileDescriptorSet
from grpc_tools import protoc
from program import ROOT

RECORD = ROOT / "tests/fixtures/protocol-digests.txt"
# Parties do not send these to each other.
NOT_SENT = {"checkpoint.proto", "health.proto", "key.proto", "objective.proto"}


def protocol_version(tree):
    return int(re.search(r"kProtocolVersion = (\d+)", (tree / "common/version.h").read_text())[1])


def facts_of_types(scope, messages, enums):
    for enum in enums:
        yield from (f"{scope}.{enum.name} {value.name} {value.number}" for value in enum.value)
    for message in messages:
        name = f"{scope}.{message.name}"
        for field in message.field:
            choice = message.oneof_decl[field.oneof_index].name if field.HasField("oneof_index") else ""
            shape = (field.number, field.label, field.type, field.type_name, field.default_value, choice)
            yield f"{name} {field.name} {shape}"
        yield from facts_of_types(name, message.nested_type, message.enum_type)


def facts_of_protos(tree):
    includes = [f"-I{tree}", f"-I{protoc.__file__.removesuffix('protoc.py')}_proto"]
    sources = [str(path) for path in (tree / "proto").glob("*.proto") if path.name not in NOT_SENT]
    with tempfile.NamedTemporaryFile() as out:
        assert protoc.main(["protoc", *includes, f"--descriptor_set_out={out.name}", *sources]) == 0
        files = FileDescriptorSet.FromString(out.read()).file
    for file in files:
        yield from facts_of_types(f"{file.syntax} {file.package}", file.message_type, file.enum_type)
        for service in file.service:
            for call in service.method:
                shape = (call.input_type, call.output_type, call.client_streaming, call.server_streaming)
                yield f"{file.package}.{service.name} {call.name} {shape}"


def facts_of_purposes(tree):
    """Each purpose's number, form and name, without its description."""
    for path in tree.glob("*/*/purposes.h"):
        # Release 5bb9bcb has its list in another folder, as a table of structs.
        rows = re.findall(r'(?:ROW\(|\{Purpose::)k\w+,\s*(?:Form::)?(\w+),\s*"([^"]*)"', path.read_text())
        assert rows, f"cannot read the list in {path}"
        yield from (f"{number} {form} {name}" for number, (form, name) in enumerate(rows))


def digest(tree):
    facts = sorted([*facts_of_protos(tree), *facts_of_purposes(tree)])
    return hashlib.sha256("\n".join(facts).encode()).hexdigest()


def recorded():
    return {int(number): value for number, value in map(str.split, RECORD.read_text().splitlines())}


if __name__ == "__main__":
    digests = recorded() | {protocol_version(ROOT): digest(ROOT)}
    RECORD.write_text("".join(f"{number} {value}\n" for number, value in sorted(digests.items())))
