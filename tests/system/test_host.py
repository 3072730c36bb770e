"""What other systems and file systems do, by stand-ins."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

import upscaler
from tests import tools
from upscaler.jobs.chunked.workspace import Workspace
from upscaler.system import host, safe_output


@pytest.fixture(scope="module")
def clip(tmp_path_factory):
    return tools.make(tmp_path_factory.mktemp("host") / "in.mkv", tools.pattern(0.2))


def test_one_file_knows_the_operating_system():
    sources = Path(upscaler.__file__).parent.rglob("*.py")
    asking = re.compile(r"sys\.platform|os\.name|platform\.system")
    assert [path.name for path in sources if asking.search(path.read_text("utf-8"))] == ["host.py"]


def test_wildcards_are_expanded_where_the_shell_does_not(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ("b.vob", "a.vob", "[x] c.avi", "x c.avi"):
        (tmp_path / name).touch()
    words = ["*.vob", "[x] *.avi", "*.mkv", "-o*"]
    monkeypatch.setattr(host, "SHELL_EXPANDS_WILDCARDS", True)
    assert host.with_wildcards_expanded(words) == words
    monkeypatch.setattr(host, "SHELL_EXPANDS_WILDCARDS", False)
    assert host.with_wildcards_expanded(words) == ["a.vob", "b.vob", "[x] c.avi", "*.mkv", "-o*"]


def test_a_share_whose_file_numbers_change(tmp_path, monkeypatch):
    monkeypatch.setattr(os.path, "samestat", lambda *_: False)
    with Workspace(tmp_path / "out.mkv").held() as workspace:
        assert workspace.folder.is_dir()


def held_by_a_scanner(monkeypatch, times, *functions):
    refusals = iter(range(times))

    def guarded(function):
        def call(source, *others, **options):
            if Path(source).name == "output.part" and next(refusals, None) is not None:
                raise PermissionError(13, "in use by another process")
            return function(source, *others, **options)

        return call

    monkeypatch.setattr(safe_output, "RETRY_DELAYS", [0] * 4)
    for name in ("os.replace", "os.rename", "os.link", *functions):
        module, _, function = name.partition(".")
        monkeypatch.setattr(name, guarded(getattr(sys.modules[module], function)))


def test_a_briefly_held_draft_is_renamed_later(tmp_path, clip, monkeypatch):
    held_by_a_scanner(monkeypatch, 5)
    tools.transcode(clip, tmp_path / "out.mkv")
    assert [path.name for path in tmp_path.iterdir()] == ["out.mkv"]


@pytest.mark.parametrize("also", [(), ("shutil.copyfile",)])
def test_a_finished_draft_is_never_deleted(tmp_path, clip, monkeypatch, also):
    held_by_a_scanner(monkeypatch, 1000, *also)
    with pytest.raises(upscaler.UpscalerError, match="it is finished") as failure:
        upscaler.transcode(clip, tmp_path / "out.mkv", scale=1)
    (kept,) = (path for path in tmp_path.rglob("*") if path.is_file())
    assert str(failure.value).endswith(kept.name)
    assert len(tools.times(kept)) == 5


def test_without_moderngl(tmp_path, clip):
    code = (
        "import sys; sys.modules['moderngl'] = None\n"
        "from upscaler.cli.main import run\n"
        "print(run(['transcode', sys.argv[1], '-o', sys.argv[2], '--scale', '2']),"
        " run(['play', sys.argv[1]]), run(['devices']))"
    )
    command = [sys.executable, "-c", code, clip, tmp_path / "out.y4m"]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.stdout.split()[-3:] == ["0", "1", "0"], done.stderr
    assert '"gl" extra' in done.stderr


@pytest.mark.parametrize("most", [0, 2, 3, 5, 99])
def test_parts_are_written_whole_though_a_call_takes_only_some(tmp_path, monkeypatch, most):
    def write_some(descriptor, parts):
        return os.write(descriptor, b"".join(parts)[:most])

    monkeypatch.setattr(os, "writev", write_some, raising=False)
    with (tmp_path / "out").open("wb") as file:
        for _ in range(2):
            host.write_together(file, list(map(memoryview, (b"abc", b"defg", b"h"))))
    assert (tmp_path / "out").read_bytes() == b"abcdefgh" * 2
