"""The software and hardware that a campaign ran on."""

import os
import platform
from contextlib import suppress
from pathlib import Path
from typing import Any

from batchplant.common.installed import SOLVERS, versions

PACKAGES = ("numpy", *SOLVERS, "llvmlite", "scipy", "pandas", "distributed")


def environment() -> dict[str, Any]:
    """Return the package versions, system and processor of this machine."""
    software = versions(PACKAGES) | {"python": platform.python_version()}
    system = f"{platform.system()} {platform.machine()}"
    return {"versions": software, "system": system, "processor": _processor(), "cores": os.cpu_count()}


def _processor() -> str:
    with suppress(OSError):  # on Linux, platform.processor() has no model name
        for line in Path("/proc/cpuinfo").read_text(encoding="utf-8", errors="replace").splitlines():
            if line.startswith("model name"):
                return line.partition(":")[2].strip()
    return platform.processor() or platform.machine()
