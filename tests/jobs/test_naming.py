import json
import os
import shutil
import time
from pathlib import Path

import pytest

from tests import tools
from upscaler.inputs.folders import natural_order
from upscaler.system.state_file import StateFile


@pytest.fixture(scope="module")
def clip(tmp_path_factory):
    return tools.make(tmp_path_factory.mktemp("naming") / "in.avi", tools.pattern(0.08))


@pytest.fixture
def shelf(tmp_path, monkeypatch):
    (tmp_path / "shelf").mkdir()
    monkeypatch.chdir(tmp_path)
    return Path("shelf")


def converted(capsys, *arguments):
    assert tools.upscaler("transcode --json --preset ultrafast -s 96x64", *arguments) == 0
    results = json.loads(capsys.readouterr().out)
    return {
        Path(each["input"]).name: (Path(each["output"]).as_posix(), each["status"])
        for each in (results if isinstance(results, list) else [results])
    }


def test_beside_the_input(capsys, clip, shelf):
    shutil.copy(clip, shelf / "film.avi")
    assert tools.upscaler("transcode shelf/film.avi --preset ultrafast") == 0
    assert tools.size_of(shelf / "film-1080p.mkv")[1] == 1080
    assert tools.upscaler("transcode shelf/film.avi") == 1
    assert tools.upscaler("transcode shelf/film.avi --scale 1.5 --format mp4") == 0
    assert (shelf / "film-1.5x.mp4").exists()
    assert tools.upscaler("transcode -") == tools.upscaler("transcode", [""]) == 2


def test_a_read_only_place_gives_way_to_the_current_folder(capsys, clip, shelf, monkeypatch):
    shutil.copy(clip, shelf / "film.avi")
    monkeypatch.setattr(os, "access", lambda path, _: Path(path).name != "shelf")
    assert converted(capsys, "shelf/film.avi") == {"film.avi": ("film-64p.mkv", "done")}


@pytest.mark.parametrize(
    ("given", "output"),
    [("Film", "Film-64p.mkv"), ("Film/VIDEO_TS", "Film/Film-64p.mkv"), ("", "Film/Film-64p.mkv")],
)
def test_never_among_a_discs_files(capsys, shelf, given, output):
    (folder := shelf / "Film" / "VIDEO_TS").mkdir(parents=True)
    shutil.copy(tools.SAMPLE, folder / "VTS_01_1.VOB")
    assert [*converted(capsys, shelf / given, "--dry-run").values()] == [
        (f"shelf/{output}", "planned")
    ]


@pytest.mark.parametrize("forgetful", [False, True])
@pytest.mark.parametrize(("flags", "form"), [("", "shelf/{}-64p.mkv"), ("-o out", "out/{}.mkv")])
def test_a_new_input_renames_no_output(capsys, clip, shelf, home, flags, form, forgetful):
    shutil.copy(clip, shelf / "a.vob")
    assert converted(capsys, shelf, flags) == {"a.vob": (form.format("a"), "done")}
    if forgetful:
        shutil.rmtree(home)
        time.sleep(0.02)
    shutil.copy(clip, shelf / "a.avi")
    expected = {"a.vob": (form.format("a"), "skipped"), "a.avi": (form.format("a-avi"), "done")}
    assert converted(capsys, shelf, flags) == expected
    (shelf / "a.vob").unlink()
    assert converted(capsys, shelf, flags) == {"a.avi": (form.format("a-avi"), "skipped")}


def test_a_rip_with_a_size_in_its_name_is_an_input(capsys, clip, shelf):
    for name in ("a.avi", "rip-480p.mkv"):
        shutil.copy(clip, shelf / name)
    assert set(converted(capsys, shelf)) == {"a.avi", "rip-480p.mkv"}
    assert set(converted(capsys, *shelf.iterdir())) == {"a.avi", "rip-480p.mkv"}


def test_natural_order():
    names = ["Ep 1.avi", "ep 2.avi", "Ep 2 b.avi", "Ep 10.avi", "film.avi", "film 2.avi"]
    assert [p.name for p in sorted(map(Path, reversed(names)), key=natural_order)] == names


def test_memory_keeps_its_form_and_leaves_a_newer_one_alone(home, caplog):
    memory = StateFile("positions", max_entries=2)
    memory.update({"a": 1, "b": 2})
    memory.update({"a": 3, "c": 4, "d": None})
    assert json.loads(memory.path.read_text()) == {"format": 1, "positions": {"a": 3, "c": 4}}
    memory.path.write_text(newer := '{"format": 2, "positions": {"a": 1}}')
    memory.update({"b": 2})
    assert (memory.read(), memory.path.read_text()) == ({}, newer)
    assert "newer" in caplog.text
    memory.path.write_text("[")
    memory.update({"b": 2})
    assert memory.read() == {"b": 2}
