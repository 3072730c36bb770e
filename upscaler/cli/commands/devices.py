import platform
from dataclasses import asdict, astuple
from typing import Annotated

from typer import Exit, Option

from upscaler.cli import flags
from upscaler.cli.output import print_json, print_table
from upscaler.engines.backend import BackendSpec
from upscaler.engines.gpu.devices import NO_BINDINGS, has_bindings, list_devices
from upscaler.system.processor import available_threads, processor_name
from upscaler.version import __version__


def devices(
    test: Annotated[
        bool, Option("--test", help="Check each device and hardware encoder, for a bug report.")
    ] = False,
    json: flags.Json = False,
) -> None:
    """List what can do the scaling, and what --backend auto takes."""
    if test:
        _test(json)
        return
    automatic = BackendSpec().gl_device()
    found = [("gpu", d.index, d.name, d.software, d == automatic) for d in list_devices()]
    rows = [*found, ("cpu", None, processor_name(available_threads()), False, automatic is None)]
    if json:
        keys = "backend", "device", "name", "software", "default"
        print_json([dict(zip(keys, row, strict=True)) for row in rows])
        return
    table = []
    for backend, index, name, software, default in rows:
        if software:
            name += " [software]"
        if default:
            name += "  <- auto"
        table.append((backend, "" if index is None else f"--device {index}", name))
    print_table(table)
    if not found:
        print("No OpenGL 3.3 device was found." if has_bindings() else NO_BINDINGS)


def _test(json: bool) -> None:
    from importlib.metadata import version

    from upscaler.quality.self_test import check_devices

    findings = list(check_devices())
    if json:
        print_json([asdict(finding) for finding in findings])
    else:
        libraries = ", ".join(f"{name} {version(name)}" for name in ("av", "numba", "glfw"))
        print(f"upscaler {__version__}, Python {platform.python_version()}, {libraries}")
        print(f"{platform.platform()}; {processor_name(available_threads())}\n")
        print_table([("part", "test", "result", "detail"), *map(astuple, findings)])
    if any(finding.result == "WRONG" for finding in findings):
        raise Exit(1)
