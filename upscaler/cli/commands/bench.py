from dataclasses import asdict
from typing import Annotated

from typer import Argument, Option

from upscaler.cli import flags
from upscaler.cli.option_groups import with_option_groups
from upscaler.cli.output import plain, print_json, print_table, say
from upscaler.engines.backend import BackendSpec

DEFAULT_METHODS = ["nohalo", "nearest", "bicubic", "mitchell", "lanczos"]


@with_option_groups()
def bench(
    *,
    input: Annotated[
        str | None, Argument(metavar="[INPUT]", help="By default a 720x480 DVD sample.")
    ] = None,
    method: flags.Methods = None,
    size: Annotated[
        str | None,
        Option("-s", "--size", metavar="SIZE", help="An exact size; 1620x1080 for the sample."),
    ] = None,
    engine: BackendSpec,
    json: flags.Json = False,
) -> None:
    """Time the methods against bilinear on the same backend."""
    choices = flags.parse_methods(method or DEFAULT_METHODS)

    from upscaler.quality.bench import Workload, time_methods

    workload = Workload.load(input, size)
    say(workload)
    timings = time_methods(workload, choices, engine)
    if json:
        print_json([asdict(timing) for timing in timings])
    else:
        rows = [
            (t.method, f"{t.fps:.1f}", f"{t.ratio:.2f}" if t.ratio >= 0.1 else f"{t.ratio:.2g}")
            for t in timings
        ]
        print(f"{timings[0].backend}: {timings[0].device}")
        print_table([("method", "fps", "ratio"), *rows], right_from=1)
        for timing in (t for t in timings if len(t.passes) > 1):
            shares = (f"{name} {share:.0%}" for name, share in timing.passes.items())
            print(plain(f"{timing.method}'s passes: {', '.join(shares)}"))
