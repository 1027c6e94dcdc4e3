import sys
from contextlib import nullcontext
from types import SimpleNamespace

import pytest

from batchplant.experiments.execution import sandbox, worker


@pytest.fixture
def in_process(monkeypatch):
    """Do a campaign's runs in this process, which spares tests of the folder the start of a worker."""
    no_watchdog = SimpleNamespace(watching=lambda timeout: nullcontext())
    monkeypatch.setattr(sandbox.Sandboxes, "run", lambda _, job: worker.perform(job, no_watchdog))


@pytest.fixture
def own_module(tmp_path, monkeypatch):
    """Return a function that writes a user's module into a new current folder."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))
    names = []

    def write(name, source):
        names.append(name)
        sys.modules.pop(name, None)
        (tmp_path / f"{name}.py").write_text(source)

    yield write
    for name in names:
        sys.modules.pop(name, None)
