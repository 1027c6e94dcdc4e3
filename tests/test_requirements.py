"""OR-Tools is required only where it has wheels: it has no source archive, so it would block the whole install."""

import tomllib
from pathlib import Path

import pytest
from packaging.requirements import Requirement

PROJECT = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text("utf-8"))["project"]


@pytest.mark.parametrize(
    ("python", "system", "machine", "has_wheel"),
    [
        ("3.11", "linux", "x86_64", True),
        ("3.14", "linux", "aarch64", True),
        ("3.13", "darwin", "arm64", True),
        ("3.12", "darwin", "x86_64", True),
        ("3.14", "win32", "AMD64", True),
        ("3.15", "linux", "x86_64", False),
        ("3.15", "darwin", "arm64", False),
        ("3.13", "win32", "ARM64", False),
        ("3.13", "linux", "ppc64le", False),
    ],
)
def test_the_marker_follows_the_wheels_of_release_9_15(python, system, machine, has_wheel):
    (ortools,) = (entry for entry in map(Requirement, PROJECT["dependencies"]) if entry.name == "ortools")
    place = {"python_version": python, "sys_platform": system, "platform_machine": machine}
    assert ortools.marker.evaluate(place | {"implementation_name": "cpython"}) == has_wheel
