"""Batches over whole drives and shares."""

import errno
import json
import shutil
from pathlib import Path

import pytest

from tests import tools
from upscaler.cli import progress
from upscaler.jobs.batch.planning import BatchEntry
from upscaler.jobs.progress import Progress

QUICK = "transcode --scale 1 --preset ultrafast"


@pytest.fixture(scope="module")
def clip(tmp_path_factory):
    return tools.make(tmp_path_factory.mktemp("shelf") / "clip.avi", tools.pattern(0.2))


@pytest.fixture
def shelf(tmp_path, clip, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def fill(*names):
        for path in map(Path, names):
            path.parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(clip, path)

    return fill


def outputs():
    return sorted(path.relative_to("out").as_posix() for path in Path("out").rglob("*.mkv"))


def test_system_and_locked_folders_are_passed_over(shelf, monkeypatch, capsys):
    shelf("d/a.avi", "d/@eaDir/a.avi/b.avi", "d/$Recycle.Bin/c.avi", "d/locked/d.avi", "d/z.avi")

    def iterdir(path, iterdir=Path.iterdir):
        if path.name == "locked":
            raise PermissionError(errno.EACCES, "Permission denied")
        return iterdir(path)

    monkeypatch.setattr(Path, "iterdir", iterdir)
    assert tools.upscaler(QUICK, "d -o out/") == 0
    assert outputs() == ["a.mkv", "z.mkv"]
    said = capsys.readouterr().err
    assert f"{Path('d/locked')}: skipped, as it cannot be read (Permission denied)" in said
    assert f"file 2 of 2: {Path('d/z.avi')}" in said


@pytest.mark.parametrize(
    ("inputs", "expected"),
    [
        ("tv", ["1/a.mkv", "2/a.mkv", "b.mkv"]),
        ("tv films c.avi", ["c.mkv", "films/a.mkv", "tv/1/a.mkv", "tv/2/a.mkv", "tv/b.mkv"]),
    ],
)
def test_keeping_folders(shelf, inputs, expected):
    shelf("tv/1/a.avi", "tv/2/a.avi", "tv/b.avi", "films/a.avi", "c.avi")
    assert tools.upscaler(QUICK, inputs, "-o out/ --keep-folders") == 0
    assert outputs() == expected


def test_long_names(shelf, capsys):
    fits, too_long = "画" * 80, "画" * 83
    shelf(f"{fits}.avi", f"{too_long}a.avi", f"{too_long}b.avi")
    assert tools.upscaler(QUICK, ". --json") == 0
    names = [Path(each["output"]).name for each in json.loads(capsys.readouterr().out)]
    assert names[0] == f"{fits}-1x.mkv"
    assert len({name for name in names if Path(name).is_file()}) == 3


def test_the_time_left_for_all(tmp_path, monkeypatch):
    entries = []
    for name, size in (("a", 100), ("done", 5000), ("c", 300)):
        (tmp_path / name).write_bytes(bytes(size))
        entries.append(BatchEntry(str(tmp_path / name), str(tmp_path / f"{name}.mkv")))
    (tmp_path / "done.mkv").touch()
    monkeypatch.setattr(progress.time, "monotonic", iter([0, 10]).__next__)
    batch = progress.BatchProgress(entries, overwrite=False).begin(entries[0])
    assert batch.seconds_left(Progress(0, 0, 60, 1, None)) is None
    # Half of the first took 10 s, and the last is three times as large.
    assert batch.seconds_left(Progress(0, 30, 60, 1, 10)) == 10 + 60


def test_an_interrupted_job_says_how_to_go_on(tmp_path, plain, monkeypatch, capsys):
    def interrupt(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr("upscaler.jobs.chunked.run.read_packets", interrupt)
    assert tools.upscaler(QUICK, plain, "-o", tmp_path / "out.mkv") == 130
    assert "the same command carries on" in capsys.readouterr().err
