"""The table of commands."""

from typing import Annotated

import typer

from batchplant import __version__
from batchplant.cli import convert, demo, design, experiments, replan, sequencing
from batchplant.cli.compile import compile_ahead
from batchplant.cli.terminal import say

# Plain help and plain errors: Rich would slow down --help, and read a user's [brackets] as markup.
app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["--help", "-h"], "max_content_width": 120},
)


def _print_version(asked: bool) -> None:
    if asked:
        say(f"batchplant {__version__}")
        raise typer.Exit


@app.callback()
def _before_any_command(
    version: Annotated[bool, typer.Option("--version", callback=_print_version, help="Print the version.")] = False,
) -> None:
    """Sequence, time and design multiproduct batch plants. Start with: batchplant demo"""


for command in (
    demo.demo,
    sequencing.solve,
    sequencing.evaluate,
    replan.replan,
    experiments.compare,
    sequencing.check,
    experiments.bench,
    design.design,
    design.simulate,
    design.sensitivity,
    design.estimate,
    convert.convert,
    compile_ahead,
):
    kind = sequencing.ListsMethods if command in (sequencing.solve, replan.replan) else None
    name = "compile" if command is compile_ahead else None
    app.command(name, cls=kind, short_help=str(command.__doc__).partition("\n")[0])(command)
