"""Languages from config.toml, or for a batch, are preferences."""

import pytest

from tests import tools
from tests.tools import make, pattern, streams, tone, transcode


@pytest.fixture(scope="module")
def films(tmp_path_factory):
    folder = tmp_path_factory.mktemp("languages")
    for name, languages in (("both", "fre ger"), ("other", "ita spa")):
        tags = [f"-metadata:s:a:{n} language={each}" for n, each in enumerate(languages.split())]
        make(
            folder / f"{name}.mkv", pattern(0.2), tone(0.2), "-map 0 -map 1 -map 1 -c:a mp2", *tags
        )
    return folder


def heard(path):
    return [stream["tags"]["language"] for stream in streams(path, "audio")]


def test_from_the_settings(tmp_path, films, home, capsys):
    home.mkdir(parents=True)
    (home / "config.toml").write_text('audio = "eng,ger"\nsubtitles = "eng"\nburn = "eng"\n')
    assert heard(transcode(films / "both.mkv", tmp_path / "a.mkv")) == ["ger"]
    assert "no audio track" not in capsys.readouterr().err
    assert heard(transcode(films / "other.mkv", tmp_path / "b.mkv")) == ["ita", "spa"]
    assert (
        "it has no audio track in eng or ger, so --audio is passed over" in capsys.readouterr().err
    )


def test_for_a_batch(tmp_path, films):
    assert tools.upscaler("transcode", films, "-o", f"{tmp_path}/", "--scale 1 --audio German") == 0
    assert [heard(tmp_path / f"{name}.mkv") for name in ("both", "other")] == [
        ["ger"],
        ["ita", "spa"],
    ]


def test_a_flag_for_one_file_stays_an_error(tmp_path, films):
    assert (
        tools.upscaler("transcode", films / "both.mkv", "-o", tmp_path / "a.mkv", "--audio eng")
        == 2
    )
