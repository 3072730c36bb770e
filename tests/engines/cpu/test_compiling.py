"""A second process must find its kernels in the cache, or every start takes many seconds."""

import runpy
import shutil
import subprocess
import sys

import pytest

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


def test_without_a_folder_for_the_cache():
    code = (
        "from numba.core import caching; caching.CacheImpl._locator_classes = []\n"
        "from upscaler.engines.cpu import engine; from upscaler.kernels import rows\n"
        "print(*rows.band(10, 1, 2), rows.band.stats.cache_path)"
    )
    assert subprocess.check_output([sys.executable, "-c", code]).split() == [b"5", b"10", b"None"]


def test_a_constant_from_another_file_is_not_frozen_into_the_cache(tmp_path):
    """On a package of two files, with our decorator."""
    (kernels := tmp_path / "upscaler" / "kernels").mkdir(parents=True)
    shutil.copy(compiling.__file__, kernels)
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
