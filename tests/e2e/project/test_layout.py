"""The layout of the end-to-end tests: folders by subject, and shared code in helpers/."""

import ast

from program import ROOT

TESTS = ROOT / "tests/e2e"


def imported_names(path):
    """Every part of every dotted name that a file imports, and the modules that `from . import` names."""
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.ImportFrom):
            yield from (node.module or "").split(".")
        if isinstance(node, ast.Import | ast.ImportFrom):
            yield from (part for alias in node.names for part in alias.name.split("."))


def test_no_file_imports_a_test():
    tests = {path.stem for path in TESTS.rglob("test_*.py")}
    imports = {(path.name, name) for path in TESTS.rglob("*.py") for name in imported_names(path)}
    assert ("test_layout.py", "program") in imports
    assert {(file, name) for file, name in imports if name in tests} == set()


def test_every_test_is_in_the_folder_of_a_subject():
    assert [path.name for path in TESTS.glob("*.py")] == ["conftest.py"]
    assert list(TESTS.glob("helpers/test_*.py")) == []
