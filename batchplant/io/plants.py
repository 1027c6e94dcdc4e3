"""Reading a plant from any source."""

import os
from collections.abc import Sequence
from typing import Any

from batchplant.common.errors import InputError, shown, suggestion
from batchplant.common.files import PathLike
from batchplant.io.catalog import builtin_names, builtin_plant
from batchplant.io.documents import is_document, parse_document
from batchplant.io.instances import read_instances
from batchplant.io.options import TableOptions, table_options
from batchplant.io.source import Source, opened, path_text
from batchplant.plant import Plant


def read_plant(source: PathLike, *, storage: str | Sequence[str] | None = None, **options: Any) -> Plant:
    plants = read_plants(source, storage=storage, **options)
    if len(plants) > 1:
        raise InputError(f"{source}: it holds {len(plants)} instances. Pick one, as in {source}:{next(iter(plants))}.")
    return next(iter(plants.values()))


def read_plants(source: PathLike, *, storage: str | Sequence[str] | None = None, **options: Any) -> dict[str, Plant]:
    path, settings = path_text(source), table_options(options)
    if not os.path.isfile(path) and path.casefold() in builtin_names():
        plants = {path.casefold(): builtin_plant(path.casefold())}
    else:
        pick = None
        if not os.path.exists(path) and os.path.isfile(path.rpartition(":")[0]):
            path, _, pick = path.rpartition(":")
        with opened(path) as file:
            text = file.text(settings.encoding)
            if is_document(file, text):
                plants = {file.stem: Plant.from_dict(parse_document(file, text))}
            else:
                plants = read_instances(file, text, settings) or {}
            if pick:
                plants = {pick: plants[pick]}
    return plants if storage is None else {name: plant.with_storage(storage) for name, plant in plants.items()}
