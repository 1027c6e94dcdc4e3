"""The command ``compile``."""

from typing import Annotated

import typer

from batchplant.cli.options import ObjectiveOption, StorageOption, TableOptions, with_table_options
from batchplant.cli.terminal import note
from batchplant.common.errors import InputError


@with_table_options()
def compile_ahead(
    source: Annotated[
        str | None, typer.Argument(metavar="[PLANT]", help="Compile for this plant alone: a file or a built-in name.")
    ] = None,
    storage: StorageOption = None,
    objective: ObjectiveOption = "makespan",
    everything: Annotated[bool, typer.Option("--all", help="Every method, and numbers of any size.")] = False,
    *,
    table: TableOptions,
) -> None:
    """Compile now, so that later runs need not.

    Without a plant, it compiles what solve needs for the common kinds of plant, which takes some minutes.
    """
    from batchplant import io
    from batchplant.plant.objectives import as_objective
    from batchplant.solving.precompiling import steps_for_kinds, steps_for_plant

    if source is None:
        if storage is not None or objective != "makespan" or table:
            raise InputError("Every option but --all describes a plant. Give the plant too, or remove them.")
        steps = steps_for_kinds(everything)
    elif everything:
        raise InputError("--all compiles for every plant. Give a plant or --all, and not both.")
    else:
        steps = steps_for_plant(io.read_plant(source, storage=storage, **table), as_objective(objective))
    for number, (name, step) in enumerate(steps.items(), 1):
        note(f"{number} of {len(steps)}: {name}")
        step()
