"""The README and the tutorials work as written, and the page of commands is complete.

In a page, ``python`` blocks share one namespace, and each line that starts with ``batchplant`` in any other block is
run. The lines of an ``output`` block must be in what the block before it printed. A command that ends in
``# exit status N`` must end so. Commands that install or make are not run.
"""

import re
import shlex
import shutil
import sys
from pathlib import Path

import matplotlib
import pytest
import typer

from batchplant.cli import main
from batchplant.cli.app import app

ROOT = Path(__file__).resolve().parents[1]
PAGES = [
    ROOT / "README.md",
    *sorted(ROOT.glob("docs/tutorial-*.md")),
    ROOT / "docs" / "charts.md",
    ROOT / "docs" / "api.md",
]
BLOCK = re.compile(r"^```(\w*)\n(.*?)^```", re.DOTALL | re.MULTILINE)
COMMAND = re.compile(r"^(?:\$ )?(?:\S*/)?(?:python3? -m )?batchplant( .*)$", re.MULTILINE)


def run_page(text, capsys):
    """Run a page's blocks in the current folder, and return how many scripts and commands ran."""
    namespace, printed, count = {"__name__": "__main__"}, "", 0
    for language, block in BLOCK.findall(text):
        if language == "output":
            for line in block.splitlines():
                assert line == "..." or " ".join(line.split()) in " ".join(printed.split()), printed
            continue
        if language == "python":
            exec(block, namespace)
            count += 1
        else:
            for command in COMMAND.findall(block.replace("\\\n", " ")):
                expected = re.search(r"# exit status (\d+)", command)
                assert main(shlex.split(command, comments=True)) == (int(expected[1]) if expected else 0), command
                count += 1
        printed = "".join(capsys.readouterr())
    return count


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_command_and_script_of_a_page_runs(page, tmp_path, monkeypatch, capsys):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))
    matplotlib.use("agg")
    assert run_page(page.read_text("utf-8"), capsys) > 0


@pytest.mark.parametrize(
    "text", ["```sh\nbatchplant slove\n```", "```python\nprint(1)\n```\n```output\n2\n```"], ids=["command", "output"]
)
def test_a_page_that_is_wrong_fails(text, capsys):
    with pytest.raises(AssertionError):
        run_page(text, capsys)


def test_the_page_of_commands_has_every_command_and_option_and_no_others():
    text = (ROOT / "docs" / "commands.md").read_text("utf-8")
    commands = typer.main.get_command(app).commands
    options = {flag for command in commands.values() for p in command.params for flag in p.opts if flag[:2] == "--"}
    assert set(re.findall(r"^## ([a-z]+)$", text, re.MULTILINE)) == set(commands)
    assert set(re.findall(r"--[a-z][a-z-]*", text)) == options | {"--help", "--version"}


@pytest.mark.parametrize("page", [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))], ids=lambda page: page.name)
def test_links_between_pages_lead_somewhere(page):
    targets = re.findall(r"\]\((?!https?:|#)([^)#\s]+)", BLOCK.sub("", page.read_text("utf-8")))
    assert [target for target in targets if not (page.parent / target).exists()] == []
