"""The layers of the package's source."""

import ast
from graphlib import TopologicalSorter

from program import ROOT


def imports_of(path):
    """With those inside functions and those for type checkers."""
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0, f"{path} has a relative import"
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def test_the_imports_have_no_circle():
    files = {
        f"{path.parent.name}.{path.stem}".removesuffix(".__init__"): path
        for path in (ROOT / "python").glob("dgdmax*/*.py*")
    }
    graph = {
        module: {name if name in files else name.rpartition(".")[0] for name in imports_of(path)}
        for module, path in files.items()
    }
    order = list(TopologicalSorter(graph).static_order())
    assert order.index("dgdmax._native") < order.index("dgdmax._output") < order.index("dgdmax._load")
