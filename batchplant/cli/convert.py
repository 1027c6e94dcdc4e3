"""The command ``convert``."""

from pathlib import Path
from typing import Annotated

import typer

from batchplant.cli.options import StorageOption, TableOptions, with_table_options
from batchplant.cli.terminal import note


@with_table_options()
def convert(
    source: Annotated[str, typer.Argument(metavar="INPUT", help="A plant or a network: a file or a built-in name.")],
    target: Annotated[Path, typer.Argument(metavar="OUTPUT", help="A .toml, .json or .xlsx file.")],
    storage: StorageOption = None,
    *,
    table: TableOptions,
) -> None:
    """Write a plant or a network in another format.

    Nothing is lost, so any example can serve as a template.
    """
    from batchplant import io

    io.convert(source, target, storage=storage, **table)
    note(f"Wrote {target}")
