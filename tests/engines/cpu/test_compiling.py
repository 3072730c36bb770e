"""A second process must find its kernels in the cache, or every start takes many seconds."""

import runpy
import shutil
import subprocess
import sys
from pathlib import Path

import numba
import numpy as np
import pytest

import upscaler
from tests import tools
from upscaler.kernels import compiling

SCRIPT = """
import sys
from upscaler.kernels import compiling
compiling.NEWEST_TRIED = {newest}

@compiling.kernel
def double(x):
    return 2 * x

print(double(21), len(double.stats.cache_hits), "numba.np.linalg" in sys.modules)
"""


@pytest.mark.parametrize(("newest", "loads_compiler"), [((99, 0), False), ((0, 0), True)])
def test_the_quick_cache_and_the_plain_one(tmp_path, newest, loads_compiler):
    (script := tmp_path / "a.py").write_text(SCRIPT.format(newest=newest))
    printed = [subprocess.check_output([sys.executable, script], text=True) for _ in range(2)]
    assert [text.split() for text in printed] == [
        ["42", "0", "True"],
        ["42", "1", str(loads_compiler)],
    ]


@pytest.mark.parametrize("suffix", ["nbc", "nbi"])
def test_an_empty_cache_file_is_made_anew(tmp_path, capsys, suffix):
    (script := tmp_path / "a.py").write_text(SCRIPT.format(newest=compiling.NEWEST_TRIED))
    runpy.run_path(script)
    (cached,) = tmp_path.rglob(f"*.{suffix}")
    cached.write_bytes(b"")
    for _ in range(2):
        runpy.run_path(script)
    printed = [line.split()[:2] for line in capsys.readouterr().out.splitlines()]
    assert printed == [["42", "0"], ["42", "0"], ["42", "1"]]


def test_what_another_numba_compiled_does_not_count_as_cached(tmp_path, monkeypatch):
    (script := tmp_path / "a.py").write_text(SCRIPT.format(newest=compiling.NEWEST_TRIED))
    double = runpy.run_path(script)["double"]
    assert compiling.is_cached(double)
    monkeypatch.setattr(double._cache._cache_file, "_version", "99.0.0")
    assert not compiling.is_cached(double)


def test_a_transcode_without_a_folder_for_the_cache(tmp_path):
    source = tools.make(tmp_path / "in.mkv", tools.pattern(0.2))
    code = (
        "from numba.core import caching; caching.CacheImpl._locator_classes = []\n"
        "import sys, upscaler; from upscaler.kernels import rows\n"
        "upscaler.transcode(*sys.argv[1:], scale=2, backend='cpu')\n"
        "print(rows.copy_rows.stats.cache_path)"
    )
    command = [sys.executable, "-c", code, source, tmp_path / "uncached.y4m"]
    assert subprocess.check_output(command).split() == [b"None"]
    upscaler.transcode(source, tmp_path / "cached.y4m", scale=2, backend="cpu")
    assert (tmp_path / "uncached.y4m").read_bytes() == (tmp_path / "cached.y4m").read_bytes()


def test_two_processes_compile_a_kernel_once(tmp_path):
    (script := tmp_path / "a.py").write_text(SCRIPT.format(newest=compiling.NEWEST_TRIED))
    both = [subprocess.Popen([sys.executable, script], stdout=subprocess.PIPE) for _ in range(2)]
    printed = sorted(process.communicate()[0].split()[:2] for process in both)
    assert printed == [[b"42", b"0"], [b"42", b"1"]]


def test_other_users_of_numba_can_call_what_was_only_linked_for_us():
    def count(length):
        return len(np.ones(max(length, 3), np.int8))

    assert compiling.kernel(lambda n: len(np.ones(max(n, 3), np.int8)))(2) == 3
    assert numba.njit(count)(5) == 5


def test_a_constant_from_another_file_is_not_frozen_into_the_cache(tmp_path):
    """On a small package with our decorator."""
    package, kernels = Path(upscaler.__file__).parent, tmp_path / "upscaler" / "kernels"
    for name in ("kernels", "system"):
        shutil.copytree(package / name, kernels.with_name(name), ignore=lambda *_: ["__pycache__"])
    (kernels.parent / "__init__.py").touch()
    (script := tmp_path / "a.py").write_text(
        "from upscaler.kernels.compiling import kernel\n"
        "from upscaler.constants import GAIN\n"
        "@kernel\ndef scaled(x): return GAIN * x\n"
        "print(scaled(1))"
    )
    for gain in (2, 30):
        (kernels.parent / "constants.py").write_text(f"GAIN = {gain}")
        assert int(subprocess.check_output([sys.executable, script])) == gain
