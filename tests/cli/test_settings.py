import json
import os
import shlex
import subprocess
import sys

import pytest
import typer

import upscaler
from tests import tools
from upscaler.cli import main
from upscaler.cli.examples import EXAMPLES

TEXT = (
    '# Für Opa\nsize =\xa0"720p"\nmethod = "lanczos"\n\n[transcode]\nmethod = "bicubic"\ncrf = 30\n'
)


@pytest.fixture(scope="module")
def clip(tmp_path_factory):
    return tools.make(tmp_path_factory.mktemp("settings") / "in.mkv", tools.pattern(0.2))


@pytest.fixture
def settle(home):
    def write(text):
        home.mkdir(parents=True, exist_ok=True)
        (home / "config.toml").write_bytes(text if isinstance(text, bytes) else text.encode())

    return write


def planned(capsys, clip, *flags):
    assert tools.upscaler("transcode --dry-run --json", clip, *flags) == 0
    result = json.loads(capsys.readouterr().out)
    return result["plan"]["output"]["method"], result["plan"]["output"]["height"]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n"])
def test_as_editors_save_it(capsys, clip, settle, encoding, line_end):
    settle(TEXT.replace("\n", line_end).encode(encoding))
    assert planned(capsys, clip) == ("bicubic", 720)


def test_flags_win_and_no_config_ignores_it(capsys, clip, settle):
    settle(TEXT)
    assert planned(capsys, clip, "-m box -s480p") == ("box", 480)
    assert planned(capsys, clip, "--scale 2") == ("bicubic", 128)
    assert planned(capsys, clip, "--no-config") == ("nohalo", 1080)
    assert tools.info(capsys, clip)["output"]["method"] == "bicubic"


def test_settings_give_way_to_flags_that_they_contradict(tmp_path, clip, settle):
    settle('scale = 1\nformat = "mp4"\ncrf = 30\noverwrite = true\nencoder_option = ["g=5"]')
    for name in ("out.mkv", "out.y4m", "out.mkv"):
        assert tools.upscaler("transcode", clip, "-o", tmp_path / name) == 0
    assert tools.upscaler("transcode --no-overwrite", clip, "-o", tmp_path / "out.mkv") == 1
    assert tools.upscaler("transcode", clip, "-o", f"{tmp_path}/") == 0
    assert b"crf=30.0" in (tmp_path / "in.mp4").read_bytes()


def test_python_never_reads_it(tmp_path, clip, settle):
    settle("not even TOML")
    upscaler.transcode(clip, tmp_path / "out.y4m", scale=1)
    assert tools.size_of(tmp_path / "out.y4m") == (96, 64)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("\n\nmetod = 'vp'", "line 3: unknown setting 'metod'; did you mean method?"),
        ("crf = 1\n[play]\n# crf\ncrf = 1", "line 4: unknown [play] setting 'crf'"),
        ("\nplay.fulscreen = true", "line 2: unknown [play] setting 'fulscreen'"),
        ("\n[transcod]\ncrf = 1", "line 2: unknown section 'transcod'; did you mean transcode?"),
        ("\nstereo = 'yes'", "line 2: stereo is true or false"),
        ("\ncrf = 'low'", "line 2: crf takes a number"),
        ("\ncrf = 99", "line 2: --crf must be from 0 to 51"),
        ("\nsize = [1, 2]", "line 2: size takes SIZE"),
        ("\nmethod = 'lanczo'", "line 2: unknown method 'lanczo'"),
        ("\nmethod = lanczos", "line 2: not TOML"),
        ('\nmethod = "onnx:model=C:\\new.onnx"', "line 2: method holds a backslash escape"),
    ],
)
def test_a_mistake_is_named_with_its_line(capsys, clip, settle, text, message):
    settle(text)
    assert tools.upscaler("transcode --dry-run", clip) == 2
    assert f"config.toml, {message}" in capsys.readouterr().err
    assert tools.upscaler("transcode --help") == 0


def test_a_file_alone_is_played_and_a_mistyped_command_is_not():
    words = "film.vob", "Films/", "-m", "-", "D:", "transcod", "play", "--help"
    assert [main._means_play(word) for word in words] == [True] * 5 + [False] * 3


@pytest.mark.parametrize("name", EXAMPLES)
def test_each_help_ends_with_examples_that_parse(capsys, name):
    assert tools.upscaler(name, "--help") == 0
    lines = capsys.readouterr().out.partition("Examples:\n")[2].splitlines()
    assert 2 <= len(lines) <= 3
    for line in lines:
        words = shlex.split(line)
        assert words[:2] == ["upscaler", name]
        typer.main.get_command(main.app).commands[name].make_context(name, words[2:])


@pytest.mark.parametrize(
    ("line", "offered"), [("tr", "transcode"), ("play -m res", "restore"), ("info --fit p", "pad")]
)
def test_completion(line, offered):
    variables = {"_UPSCALER_COMPLETE": "complete_bash", "COMP_WORDS": f"upscaler {line}"}
    variables |= {"COMP_CWORD": str(len(line.split()))}
    printed = subprocess.check_output(
        [sys.executable, "-m", "upscaler"], env=os.environ | variables
    )
    assert printed.split() == [offered.encode()]


def test_only_the_setting_at_fault_is_blamed(clip, settle, capsys):
    settle('audio = "all"\n')
    assert tools.upscaler("transcode --dry-run --audio-bitrate 5", clip) == 2
    assert "config.toml" not in capsys.readouterr().err
    settle('audio = "all"\naudio_bitrate = "5"\n')
    assert tools.upscaler("transcode --dry-run", clip) == 2
    assert "config.toml, line 2: --audio-bitrate takes" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("name", "saved", "system", "is_read"),
    [
        ("Видео", "cp1251", "cp1251", True),
        ("Видео", "cp1251", "UTF-8", False),
        ("Łódź", "cp1250", "UTF-8", False),
        ("Vidéos", "cp1252", "UTF-8", True),
    ],
)
def test_a_code_page_is_never_guessed_wrongly(
    tmp_path, capsys, clip, settle, monkeypatch, name, saved, system, is_read
):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("locale.getencoding", lambda: system)
    settle(f'[transcode]\noutput = "{name}/"\n'.encode(saved))
    assert tools.upscaler("transcode --dry-run", clip) == (0 if is_read else 2)
    assert (name if is_read else "save it as UTF-8") in "".join(capsys.readouterr())
