import pytest

from tests import tools
from tests.tools import SAMPLE, make, tone
from upscaler.jobs.chunked import chunks


@pytest.fixture(scope="session")
def footage(tmp_path_factory):
    return make(
        tmp_path_factory.mktemp("footage") / "small.mkv",
        "-i",
        SAMPLE,
        "-an -vf scale=64:48 -c:v ffv1",
    )


def _plain(folder, seconds):
    coding = "-c:v ffv1 -c:a mp2"
    return make(folder / "in.mkv", tools.pattern(seconds, "32x32"), tone(seconds), coding)


@pytest.fixture(scope="session")
def minute(tmp_path_factory):
    """Three chunks."""
    return _plain(tmp_path_factory.mktemp("minute"), 60)


@pytest.fixture(scope="session")
def _three_seconds(tmp_path_factory):
    return _plain(tmp_path_factory.mktemp("plain"), 3)


@pytest.fixture
def plain(_three_seconds, short_chunks):
    """Three chunks, within this process."""
    return _three_seconds


@pytest.fixture
def short_chunks(monkeypatch):
    monkeypatch.setattr(chunks, "KEY_INTERVAL", 12)


@pytest.fixture(scope="session")
def brief(tmp_path_factory, footage):
    coding = "-vf scroll=h=0.02,setpts=N/50/TB,tinterlace=4 -r 25 -c:v mpeg2video -q:v 3 -bf 2"
    return make(tmp_path_factory.mktemp("brief") / "in.vob", "-i", footage, coding)
