"""What the command line does when its surroundings fail: pipes, disks, consoles and Ctrl-C."""

import errno
import io
import json
import os
import signal
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest

from batchplant import Progress, solving
from batchplant.cli import main, progress
from batchplant.cli.outputs import print_json

HA = ["evaluate", "ha-2003", "--sequence", "1,2,3,4"]
PROGRAM = [sys.executable, "-m", "batchplant"]
needs_terminal = pytest.mark.skipif(not hasattr(os, "openpty"), reason="this system has no pseudo-terminals")


class FullDisk(io.StringIO):
    def write(self, text):
        raise OSError(errno.ENOSPC, "No space left on device")


def raising(error):
    def fail(*_, **__):
        raise error

    return fail


def modules_loaded_by(*arguments):
    script = f"import sys; from batchplant.cli import main; main({list(arguments)}); print(*sys.modules)"
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True)
    return {name.partition(".")[0] for name in done.stdout.splitlines()[-1].split()}


def test_help_loads_no_heavy_library():
    assert not modules_loaded_by("--help") & {"numpy", "pydantic", "rich", "numba", "pandas"}


def test_a_small_solve_loads_no_library_that_it_does_not_need():
    loaded = modules_loaded_by("solve", "ta001")
    assert "numba" in loaded
    assert not loaded & {"pandas", "pyomo", "matplotlib", "plotly", "openpyxl"}


@pytest.mark.parametrize(
    ("path", "told"), [("absent/x.csv", "folder does not exist"), ("taken.csv", "is a folder"), ("x.gif", ".png")]
)
def test_a_bad_output_path_is_refused_before_the_search(cli, monkeypatch, path, told):
    monkeypatch.setattr(solving, "solve", raising(AssertionError("the search started")))
    Path("taken.csv").mkdir()
    ran = cli(f"solve ta051 --out fine.json --out {path}")
    assert ran.status == 2
    assert told in ran.err
    assert [file.name for file in Path().iterdir()] == ["taken.csv"]


def test_a_full_disk_keeps_the_old_file_and_the_other_outputs(cli, monkeypatch):
    def half_written(self, path, **_):
        Path(path).write_text("half")
        FullDisk().write("")

    monkeypatch.setattr("matplotlib.figure.Figure.savefig", half_written)
    Path("chart.png").write_text("old")
    ran = cli(" ".join(HA), "--out", "chart.png", "--out", "result.json")
    assert ran.status == 2
    assert "chart.png: cannot be written (No space left" in ran.err
    assert Path("chart.png").read_text() == "old"
    assert sorted(file.name for file in Path().iterdir()) == ["chart.png", "result.json"]


def test_a_full_disk_under_standard_output_is_an_error_and_the_files_are_still_written(cli, monkeypatch):
    monkeypatch.setattr(sys, "stdout", FullDisk())
    ran = cli(" ".join(HA), "--out", "result.json")
    assert ran.status == 2
    assert "standard output cannot be written (No space left" in ran.err
    assert json.loads(Path("result.json").read_text())["value"] == 109


def test_a_closed_pipe_is_no_error(tmp_path):
    reader, writer = os.pipe()
    os.close(reader)
    command = [*PROGRAM, "solve", "kim-cho-2.2", "--method", "johnson", "--out", "result.json"]
    done = subprocess.run(command, stdout=writer, stderr=subprocess.PIPE, text=True, cwd=tmp_path)
    os.close(writer)
    assert done.returncode == 0
    assert "Broken" not in done.stderr
    assert json.loads((tmp_path / "result.json").read_text())["value"] == 101


@pytest.mark.parametrize(("encoding", "shown"), [("ascii", r"\uc218\uc9c0"), ("cp1252", "Crème"), ("cp949", "수지")])
def test_a_console_that_is_not_utf_8_shows_what_it_can(cli, monkeypatch, encoding, shown):
    Path("line.csv").write_text("product,A,B\n수지,1,2\nCrème,3,1\n", encoding="utf-8")

    def output(*more):
        console = io.TextIOWrapper(io.BytesIO(), encoding=encoding)
        monkeypatch.setattr(sys, "stdout", console)
        assert cli("evaluate line.csv --sequence 수지,Crème", *more).status == 0
        return console.buffer.getvalue().decode(encoding)

    assert shown in output()
    assert json.loads(output("--json"))["sequence"] == ["수지", "Crème"]


def test_control_characters_never_reach_the_terminal(cli):
    name = "a\x1b[2J\x07\r\n\x9b\u202e"
    plant = {"name": name, "time_unit": name, "units": [name], "products": [{"name": name, "processing": [1]}]}
    Path("plant.json").write_text(json.dumps(plant))
    runs = [cli("solve plant.json --method palmer" + more) for more in ("", " --json")]
    runs += [cli("solve", name), cli("solve", "--" + name), cli(name), cli("solve plant.json --out", name)]
    assert r"a\x1b[2J\x07\r\n\x9b\u202e" in runs[0].out
    assert all((ran.out + ran.err).replace("\n", "").isprintable() for ran in runs)


def test_a_warning_is_one_plain_line(cli):
    ran = cli(" ".join(HA), "--objective", "tardiness")
    assert ran.status == 0
    assert ran.err.count("Warning: No product has a due date") == 1
    assert ".py" not in ran.err


@pytest.mark.parametrize(("error", "status"), [(KeyboardInterrupt, 130), (MemoryError, 2)])
def test_ctrl_c_or_no_memory_before_any_result_gives_no_traceback(cli, monkeypatch, error, status):
    monkeypatch.setattr(solving, "solve", raising(error))
    assert cli("solve ta001")[:2] == (status, "")


def test_no_standard_streams_at_all_is_no_error(monkeypatch):
    """As under pythonw on Windows."""
    monkeypatch.setattr(sys, "stdout", None)
    monkeypatch.setattr(sys, "stderr", None)
    assert main(HA) == 0


@needs_terminal
def test_ctrl_c_at_a_terminal_gives_the_best_so_far(tmp_path):
    """The live line shows value and bound; Ctrl-C then ends a search that would run for an hour."""
    screen, terminal = os.openpty()
    command = [*PROGRAM, "solve", "ta051", "--time-limit", "3600", "--workers", "1", "--json", "--out", "best.csv"]
    environment = os.environ | {"TERM": "xterm"}
    with subprocess.Popen(
        command,
        stdout=subprocess.PIPE,
        stderr=terminal,
        cwd=tmp_path,
        env=environment,
        # A test run in the background would hand down an ignored SIGINT.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        os.close(terminal)
        try:
            seen = b""
            while b", bound " not in seen:
                seen += os.read(screen, 4096)
            process.send_signal(signal.SIGINT)
            document = json.loads(process.communicate(timeout=300)[0])
        finally:
            process.kill()
            os.close(screen)
    assert process.returncode == 130
    assert document["interrupted"]
    assert document["lower_bound"] <= 3846 <= document["value"]
    assert (tmp_path / "best.csv").exists()


@needs_terminal
def test_the_live_line_takes_no_name_for_markup(monkeypatch):
    screen, terminal = os.openpty()
    monkeypatch.setenv("TERM", "xterm")
    with os.fdopen(terminal, "w") as stream, monkeypatch.context() as patch:
        patch.setattr(sys, "stderr", stream)
        with progress.status_line("Running") as update:
            update("[red]\x07", 1, 4)
    seen = b""
    with suppress(OSError):  # Linux ends a terminal's output with an error
        while part := os.read(screen, 4096):
            seen += part
    os.close(screen)
    assert rb"Running: [red]\x07, 1 of 4" in seen


def test_progress_in_a_log_is_a_plain_line_now_and_then(capsys, monkeypatch):
    clock = iter([0, 1, 3, 4, 10, 20])
    monkeypatch.setattr(progress, "monotonic", lambda: next(clock))
    with progress.search_progress("Solving") as show:
        for value in 120, 100, 90:
            show(Progress(0, value, 80, "neh"))
    with progress.status_line("Running") as update:
        update("", 1, 4)
    assert capsys.readouterr() == ("", "Solving: best 100, bound 80, gap 20.00%\nRunning: 1 of 4, about 30 s left\n")


def test_json_has_null_for_what_is_no_number(capsys):
    print_json({"gap": np.inf, "rows": (np.int64(3), np.array([np.nan, 1.5])), "path": Path("a")})
    assert capsys.readouterr().out == '{"gap": null, "rows": [3, [null, 1.5]], "path": "a"}\n'
