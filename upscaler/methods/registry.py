"""Every method by name. The command line, the player, the benchmark and the tests read this."""

from dataclasses import replace

from upscaler.methods.classic import constraint, denoise, linear, nohalo, vallee_poussin
from upscaler.methods.method import Method, MethodSpec, choose
from upscaler.methods.onnx import method as onnx
from upscaler.methods.restore import method as restore
from upscaler.methods.shader import method as shader


def _by_name(methods: list[Method]) -> dict[str, Method]:
    return {method.name: method for method in methods}


_DIRECT = _by_name([nohalo.METHOD, restore.METHOD, *linear.METHODS, *vallee_poussin.METHODS])

BUILT_IN = _DIRECT | _by_name(constraint.methods(_DIRECT))
METHODS = BUILT_IN | _by_name([onnx.METHOD, shader.METHOD])
DENOISERS = _by_name(denoise.METHODS)
FEATURED = [name for name, method in METHODS.items() if method.featured]
DEFAULT = "nohalo"
BASELINE = "bilinear"
AUTOMATIC = "auto"


def parse_method(text: str) -> MethodSpec:
    if isinstance(text, str) and text.strip().lower().partition(":")[0] == AUTOMATIC:
        return replace(choose(text, {AUTOMATIC: restore.METHOD}, "method"), automatic=True)
    return choose(text, METHODS, "method")


def parse_denoiser(text: str) -> MethodSpec:
    return choose(text, DENOISERS, "denoiser")
