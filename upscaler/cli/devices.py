from upscaler.cli import options as o
from upscaler.cli.output import print_json, print_table
from upscaler.engines.choice import EngineChoice
from upscaler.engines.gpu.devices import list_devices
from upscaler.system.processor import available_threads, processor_name


def devices(json: o.Json = False) -> None:
    """List what can do the scaling, and what --backend auto takes."""
    automatic = EngineChoice().gl_device()
    found = [("gpu", d.index, d.name, d.software, d == automatic) for d in list_devices()]
    rows = [*found, ("cpu", None, processor_name(available_threads()), False, automatic is None)]
    if json:
        keys = "backend", "device", "name", "software", "default"
        print_json([dict(zip(keys, row, strict=True)) for row in rows])
        return
    print_table(
        [
            (
                backend,
                "" if index is None else f"--device {index}",
                name + " [software]" * slow + "  <- auto" * default,
            )
            for backend, index, name, slow, default in rows
        ]
    )
    if not found:
        print("No OpenGL 3.3 device was found.")
