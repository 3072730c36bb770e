import base64
import io
import json
import re
import shlex
from types import SimpleNamespace

import numpy as np
import pytest
from PIL import Image

from tests import tools
from tests.browser import probed
from upscaler.jobs import preview
from upscaler.jobs.job import plan_job
from upscaler.jobs.request import Request
from upscaler.options.transcode import TranscodeOptions


@pytest.fixture(scope="module")
def film(tmp_path_factory):
    """Long enough to be sampled, and black but for its later half."""
    path = tmp_path_factory.mktemp("preview") / "it's a & film.mkv"
    picture = tools.pattern(40, "64x48") + ",drawbox=c=black:t=fill:enable=lt(t\\,20)"
    return tools.make(path, picture, tools.tone(40), "-c:v ffv1 -c:a mp2 -b:a 32k")


def test_the_command_gives_the_size_and_the_frames_shown(tmp_path, film, capsys):
    flags = "-m nearest -m lanczos --scale 2 --crf 20 --preset veryfast --json --report"
    report = tmp_path / "page.html"
    assert tools.upscaler("preview", film, flags, report) == 0
    _, lanczos = json.loads(capsys.readouterr().out)
    out = tmp_path / "out.mkv"
    assert tools.upscaler(shlex.split(lanczos["command"])[1:], "-o", out) == 0
    assert lanczos["bytes"] == pytest.approx(out.stat().st_size, rel=0.25)

    page = report.read_text(encoding="utf-8")
    assert "a &amp; film" in page
    assert re.findall(r"<figcaption>0:00:(\d)", page) == ["2", "2", "3"]
    shown = re.search(r'alt="lanczos" src="data:image/png;base64,(.*?)"', page)[1]
    shown = np.asarray(Image.open(io.BytesIO(base64.b64decode(shown))))
    frames = tools.rgb(
        tools.lossless(film, tmp_path / "a.mkv", "-m lanczos --scale 2 --start 22 --end 25")
    )
    assert np.abs(frames - shown).mean((1, 2, 3)).min() < 1
    assert b"<title>nearest,128,inset(0px 80% 0px 0px)|lanczos,128,none<" in probed(
        report, "nearest"
    )


def test_the_time_is_that_of_all_the_frames(film, monkeypatch):
    """On a clock that only encoding moves, by a second a frame."""
    clock, packets = SimpleNamespace(now=0), preview.Encoder.packets

    def timed(frames):
        for frame in frames:
            yield frame
            clock.now += 1

    monkeypatch.setattr(preview, "MAX_SECONDS", 10**6)
    monkeypatch.setattr(preview, "time", SimpleNamespace(perf_counter=lambda: clock.now))
    monkeypatch.setattr(preview.Encoder, "packets", lambda self, given: packets(self, timed(given)))
    options = TranscodeOptions.parse(scale=1, preset="ultrafast")
    estimate = preview.estimate_job(plan_job(Request.of(str(film), "out.mkv", options)))
    assert estimate.seconds == pytest.approx(40 * 25, rel=0.03)


def test_a_pipe_and_an_existing_page_are_refused(tmp_path, film):
    assert tools.upscaler("preview -") == 2
    (report := tmp_path / "page.html").write_text("mine")
    assert tools.upscaler("preview", film, "--report", report) == 1
    assert report.read_text() == "mine"
