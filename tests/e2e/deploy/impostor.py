"""A gRPC client, built from proto/, that plays a party with the wrong certificate or version."""

import importlib
import queue
import sys
from types import SimpleNamespace

import grpc
from grpc_tools import protoc
from program import ROOT
from protocol_digest import protocol_version

PROTOCOL = protocol_version(ROOT)


def compile_protos(folder):
    """The message classes of the control and peer protocols, and of gRPC's health service."""
    includes = [f"-I{ROOT}", f"-I{protoc.__file__.removesuffix('protoc.py')}_proto"]
    sources = map(str, (ROOT / "proto").glob("*.proto"))
    assert protoc.main(["protoc", *includes, f"--python_out={folder}", *sources]) == 0
    sys.path.insert(0, str(folder))
    names = ("control", "health", "peer", "streams")
    return SimpleNamespace(**{name: importlib.import_module(f"proto.{name}_pb2") for name in names})


def open_channel(address, party, trusted, kit):
    """Expects `party`, certified by the CA of the kit `trusted`, and shows the certificate of `kit`."""
    own = [(kit / name).read_bytes() for name in ("tls.key", "tls.crt")] if kit else []
    credentials = grpc.ssl_channel_credentials((trusted / "ca.crt").read_bytes(), *own)
    options = [("grpc.ssl_target_name_override", party), ("grpc.enable_http_proxy", 0)]
    return grpc.secure_channel(address, credentials, options)


def first_answer(protos, channel, method, message, answer_type):
    """Sends one message on a new stream, and returns the first that comes back."""
    frame = protos.streams.Frame
    outgoing = queue.SimpleQueue()
    outgoing.put(frame(total_bytes=message.ByteSize(), chunk=message.SerializeToString()))
    call = channel.stream_stream(method, frame.SerializeToString, frame.FromString)
    answers = call(iter(outgoing.get, None), timeout=30)
    try:
        return answer_type.FromString(next(answers).chunk)
    finally:
        outgoing.put(None)
        answers.cancel()


def greet_coordinator(protos, channel, id, version=PROTOCOL, more=None):
    hello = {"protocol_version": version, "id": id, "address": "127.0.0.1:1", "process_token": 7}
    message = protos.control.AgentMessage(hello=hello)
    message.hello.MergeFrom(more or protos.control.Hello())
    return first_answer(
        protos, channel, "/dgdmax.v1.Control/Attach", message, protos.control.CoordinatorMessage
    )


def greet_agent(protos, channel, id, version=PROTOCOL):
    message = protos.peer.PeerMessage(hello={"protocol_version": version, "id": id})
    return first_answer(protos, channel, "/dgdmax.v1.Peer/Link", message, protos.peer.PeerMessage)
