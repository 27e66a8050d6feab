"""The build keeps includes from running upwards."""

import json
import shlex
import subprocess

import pytest
from program import BUILD


def can_include(room, header):
    commands = json.loads((BUILD / "compile_commands.json").read_text())
    words = shlex.split(next(c["command"] for c in commands if f"/dgdmax_{room}.dir/" in c["command"]))
    preprocess = [*words[: words.index("-o")], "-M", "-x", "c++", "-"]
    done = subprocess.run(
        preprocess, input=f'#include "{header}"\n', capture_output=True, text=True, cwd=BUILD
    )
    assert done.returncode == 0 or header in done.stderr
    return done.returncode == 0


@pytest.mark.parametrize(
    ("header", "user", "stranger"),
    [
        ("agent/tables/data_file.h", "analyses", "kernels"),
        ("agent/collectives/network.h", "study", "tables"),
        ("agent/collectives/network.h", "study", "design"),
        ("agent/design/encode.h", "study", "tables"),
        ("agent/study/site_data.h", "analyses", "design"),
        ("agent/methods/settings.h", "analyses", "models"),
        ("agent/models/model.h", "analyses", "methods"),
        ("common/memory_budget.h", "study", "models"),
        ("common/files.h", "analyses", "methods"),
        ("common/process/clock.h", "runtime", "collectives"),
        ("agent/runtime/agent.h", "solve", "coordinator"),
        ("coordinator/graph/topology.h", "deploy", "runtime"),
        ("cli/commands.h", "cli", "solve"),
    ],
)
def test_a_header_is_seen_only_from_above(header, user, stranger):
    assert can_include(user, header)
    assert not can_include(stranger, header)
