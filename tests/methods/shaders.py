"""Writing small user shaders."""

import numpy as np


def hook(point, result, *directives):
    lines = [f"HOOK {point}", "BIND HOOKED", *directives]
    return "".join(f"//!{line}\n" for line in lines) + f"vec4 hook() {{ return {result}; }}\n"


HERE = "HOOKED_tex(HOOKED_pos)"
DOUBLED = "WIDTH HOOKED.w 2 *", "HEIGHT 2 HOOKED.height *"
NEAREST = "HOOKED_tex((floor(HOOKED_pos * HOOKED_size) + 0.5) * HOOKED_pt)"


def apart(result, expected):
    return np.abs(result.astype(float) - expected).max()
