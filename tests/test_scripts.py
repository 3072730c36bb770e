"""The benchmarks and the training are too slow to run here, but their imports can be checked."""

import ast
from importlib import import_module
from pathlib import Path

import pytest


@pytest.mark.parametrize("folder", ["benchmarks", "training"])
def test_what_they_import_from_the_package_exists(gl, folder):
    wanted = {
        (node.module, alias.name)
        for path in (Path(__file__).parents[1] / folder).rglob("*.py")
        for node in ast.walk(ast.parse(path.read_text("utf-8")))
        if isinstance(node, ast.ImportFrom) and node.module.startswith("upscaler.")
        for alias in node.names
    }
    assert wanted
    for module, name in wanted:
        if not hasattr(import_module(module), name):
            import_module(f"{module}.{name}")
