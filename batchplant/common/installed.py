"""The versions of batchplant and of the packages that its answers depend on."""

from contextlib import suppress
from functools import cache
from importlib import metadata

from batchplant.common.version import __version__

SOLVERS = ("numba", "pyomo", "highspy", "ortools")


def versions(packages: tuple[str, ...] = SOLVERS) -> dict[str, str]:
    """Return the version of batchplant and of each of these packages that is installed, without importing any."""
    return {"batchplant": __version__} | {name: found for name in packages if (found := _version(name))}


@cache
def _version(package: str) -> str | None:
    with suppress(metadata.PackageNotFoundError):
        return metadata.version(package)
    return None
