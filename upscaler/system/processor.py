"""What the processor is called and how much of it we may use. Does not load Numba."""

import os
import platform
from pathlib import Path

from upscaler.errors import counted


def available_threads() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def processor_name(threads: int) -> str:
    try:
        lines = Path("/proc/cpuinfo").read_text().splitlines()
    except OSError:
        lines = []
    names = (line.partition(":")[2].strip() for line in lines if line.startswith("model name"))
    name = next(names, None) or platform.processor() or platform.machine()
    return f"{name}, {counted(threads, 'thread')}"
