import pytest

from tests import tools
from tests.jobs.long_jobs import (
    SECONDS,
    SOURCES,
    contents,
)
from tests.tools import SAMPLE, lossless, make, tone
from upscaler.jobs import chunks


@pytest.fixture(scope="session")
def footage(tmp_path_factory):
    return make(
        tmp_path_factory.mktemp("footage") / "small.mkv",
        "-i",
        SAMPLE,
        "-an -vf scale=64:48 -c:v ffv1",
    )


@pytest.fixture(scope="session", params=SOURCES)
def job(request, tmp_path_factory, footage):
    """A source, and what it becomes when made in one piece."""
    folder = tmp_path_factory.mktemp("job")
    coding = "-c:v mpeg2video -q:v 1 -bf 2 -g 15 -c:a ac3 -f dvd"
    source = make(
        folder / "in.vob",
        "-stream_loop 20 -i",
        footage,
        tone(SECONDS),
        SOURCES[request.param],
        coding,
    )
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(chunks, "KEY_INTERVAL", 10**6)
        whole = lossless(source, folder / "whole.mkv", "--scale 2")
    assert 1900 < len(tools.times(whole)) < 2030
    return source, contents(whole)


@pytest.fixture(scope="session")
def plain(tmp_path_factory):
    return make(
        tmp_path_factory.mktemp("plain") / "in.mkv",
        tools.pattern(60, "32x32"),
        tone(60),
        "-c:v ffv1 -c:a mp2",
    )


@pytest.fixture
def short_chunks(monkeypatch):
    monkeypatch.setattr(chunks, "KEY_INTERVAL", 12)


@pytest.fixture(scope="session")
def brief(tmp_path_factory, footage):
    coding = "-vf scroll=h=0.02,setpts=N/50/TB,tinterlace=4 -r 25 -c:v mpeg2video -q:v 3 -bf 2"
    return make(tmp_path_factory.mktemp("brief") / "in.vob", "-i", footage, coding)
