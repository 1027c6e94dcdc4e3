"""The software and hardware that a campaign ran on."""

import os
import platform
from contextlib import suppress
from importlib import metadata
from pathlib import Path
from typing import Any

from batchplant.common.version import __version__

PACKAGES = ("numpy", "numba", "llvmlite", "pyomo", "highspy", "scipy", "pandas", "distributed")


def environment() -> dict[str, Any]:
    """Return the package versions, system and processor of this machine."""
    versions = {"batchplant": __version__, "python": platform.python_version()}
    for package in PACKAGES:
        with suppress(metadata.PackageNotFoundError):
            versions[package] = metadata.version(package)
    system = f"{platform.system()} {platform.machine()}"
    return {"versions": versions, "system": system, "processor": _processor(), "cores": os.cpu_count()}


def _processor() -> str:
    with suppress(OSError):  # on Linux, platform.processor() has no model name
        for line in Path("/proc/cpuinfo").read_text(encoding="utf-8", errors="replace").splitlines():
            if line.startswith("model name"):
                return line.partition(":")[2].strip()
    return platform.processor() or platform.machine()
