"""Most benchmarks and the training are too slow to run here, but their imports can be checked."""

import ast
from importlib import import_module
from pathlib import Path

import pytest
from PIL import Image

from benchmarks import papers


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


@pytest.mark.parametrize(
    ("paper", "row"),
    [("nohalo", "monotone"), ("vp", "lci x3"), ("denoise", "pde, lanczos"), ("constraint", "quad")],
)
def test_the_papers_tables_are_made(tmp_path, photo, capsys, monkeypatch, paper, row):
    Image.fromarray(photo[100:220, 150:270, 1]).save(tmp_path / "a.png")
    monkeypatch.setattr(papers, "NOHALO_TABLES", {"Table": [(3, 2)]})
    getattr(papers, paper)(str(tmp_path))
    assert row in capsys.readouterr().out
