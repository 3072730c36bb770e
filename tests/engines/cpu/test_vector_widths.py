"""The kernels pick their vector width from the processor; the narrower ones are tried here."""

import os
import platform
import subprocess
import sys

import numpy as np
import pytest

from upscaler import resize
from upscaler.kernels.simd_f32 import LANES

METHODS = ["nohalo", "lanczos", "restore", "restore:softness=1"]
SCRIPT = f"""
import sys, numpy as np, upscaler
from upscaler.kernels.simd_f32 import LANES
results = [upscaler.resize(np.load(sys.argv[1]), (295, 218), m, backend="cpu") for m in {METHODS}]
np.save(sys.argv[1], results)
print(LANES)
"""


@pytest.mark.skipif(
    platform.machine().lower() not in ("x86_64", "amd64"), reason="names x86 processors"
)
@pytest.mark.parametrize(
    ("name", "features", "lanes"), [("core2", "+ssse3", 4), ("haswell", "+avx2,+fma", 8)]
)
def test_narrower_vectors_give_the_same_picture(tmp_path, grey, name, features, lanes):
    if lanes > LANES:
        pytest.skip("this processor has no AVX2")
    if lanes < LANES and not os.environ.get("CI"):
        pytest.skip("it compiles every kernel again, so it runs only if CI is set")
    np.save(path := tmp_path / "picture.npy", grey)
    # At this processor's own width, its compiled kernels serve.
    narrower = {"NUMBA_CPU_NAME": name, "NUMBA_CPU_FEATURES": features}
    target = os.environ | (narrower if lanes < LANES else {})
    assert int(subprocess.check_output([sys.executable, "-c", SCRIPT, path], env=target)) == lanes
    expected = [resize(grey, (295, 218), method, backend="cpu") for method in METHODS]
    assert np.abs(np.load(path).astype(int) - expected).max() <= 1
