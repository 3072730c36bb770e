"""Every method by name. The command line, the player, the benchmark and the tests read this."""

from upscaler.methods import constraint, denoise, linear, nohalo, vallee_poussin
from upscaler.methods.method import Choice, Method, choose
from upscaler.methods.restore import method as restore


def _by_name(methods: list[Method]) -> dict[str, Method]:
    return {method.name: method for method in methods}


_DIRECT = _by_name([nohalo.METHOD, restore.METHOD, *linear.METHODS, *vallee_poussin.METHODS])

METHODS = _DIRECT | _by_name(constraint.methods(_DIRECT))
DENOISERS = _by_name(denoise.METHODS)
FEATURED = [name for name, method in METHODS.items() if method.featured]
DEFAULT = "nohalo"
BASELINE = "bilinear"


def parse_method(text: str) -> Choice:
    return choose(text, METHODS, "method")


def parse_denoiser(text: str) -> Choice:
    return choose(text, DENOISERS, "denoiser")
