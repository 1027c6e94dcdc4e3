"""Reading and writing plants and networks, in whichever form a file has.

The readers of tables and workbooks are imported only for a file that needs them, as they would slow down every command.
"""

# os.path is used to test names, since it answers False for one that the system refuses, where Path raises an error.
# ruff: noqa: PTH110, PTH113

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import count
from pathlib import Path
from typing import TYPE_CHECKING, Any

from batchplant.common.errors import InputError, recording_warnings, shown, suggestion
from batchplant.common.files import PathLike, check_writable, write_text
from batchplant.common.text import counted, shell_word
from batchplant.io.catalog import NETWORK_NAMES, builtin_document, builtin_names, builtin_plant
from batchplant.io.delimited import text_grid
from batchplant.io.documents import is_document, json_text, parse_document, toml_text, with_plain_numbers
from batchplant.io.source import Source, opened, path_text
from batchplant.io.writers import extension, write_workbook
from batchplant.plant import Plant
from batchplant.plant.from_table import plant_from_table, unite_families, warn_of_free_changeovers
from batchplant.plant.options import built_plant, warn_of_zero_times, with_options
from batchplant.tables.headings import short_unit
from batchplant.tables.names import Names
from batchplant.tables.options import PLANT_OPTIONS, TableOptions, table_options

if TYPE_CHECKING:
    from batchplant.psw import Network

    Found = dict[str, Plant] | Network

Policies = str | Sequence[str] | None
_WRITTEN = (".toml", ".json", ".xlsx")


def read_plant(source: PathLike, *, storage: Policies = None, **options: Any) -> Plant:
    """Read a plant from a file or a built-in name.

    The content decides the format: a table of times, a workbook, TOML, JSON, or a public benchmark file.

    Parameters
    ----------
    source
        A path, a built-in name such as ``"ta001"``, or ``"-"`` for standard input. ``"FILE:NAME"`` picks a sheet, or
        one instance from a file of several.
    storage
        Replaces the plant's own storage: ``"uis"``, ``"nis"``, ``"zw"`` or ``"fis:N"``, for all gaps or one for each.
    **options
        What to add to any plant, or to replace in it:

        - ``parallel``: ``{"Reactor": 2}`` makes identical copies of a unit, and ``{"Reaction": ["R1", "R2"]}`` makes
          one stage of units. As text, these are ``"Reactor=2"`` and ``"Reaction=R1+R2"``, between commas.
        - ``order``: ``"common"`` or ``"free"``.
        - ``plan_start``: the date and time of time 0, which lets the file have dates.
        - ``working_hours``: such as ``"Mon-Fri 06:00-22:00"``, or a table of such by unit or stage.

        And what a table leaves open. Each is worked out from the content unless it is given.

        - ``sheet``, ``cells``: where the times are, such as ``"Week 2"`` and ``"B3:F20"``.
        - ``encoding``, ``separator``: how text is stored, such as ``"cp949"`` and ``";"``.
        - ``decimal``: ``"point"`` or ``"comma"``.
        - ``rows``: whether rows are ``"products"``, ``"units"``, or ``"long"`` for one time each.
        - ``first_column``, ``first_row``: ``"names"`` or ``"times"``.
        - ``units``: the headings of the units, in line order.
        - ``totals``: ``"keep"`` or ``"drop"`` what looks like a total.
        - ``column``: what a column is, such as ``"Promised Time=due"``. Give a list or a dictionary for several.
        - ``zeros``: whether a time of 0 is a ``"visit"``, or a ``"skip"`` of the unit.
        - ``time_unit``: the plant's unit, and that of bare numbers: ``"s"``, ``"min"``, ``"h"`` or ``"d"``.

    Returns
    -------
    Plant
        Its `warnings` list what was guessed or left out. Each is also issued as an `InputWarning`.

    Raises
    ------
    InputError
        If the file cannot be read, is over a limit, or could mean two things. The message names the place and a remedy.

    Examples
    --------
    >>> read_plant("ta001", storage="nis")
    <Plant ta001: 20 batches on 5 units>
    """
    return _only(source, read_plants(source, storage=storage, **options))


def read_plants(source: PathLike, *, storage: Policies = None, **options: Any) -> dict[str, Plant]:
    """Read every plant of a file that may hold several, as Taillard's and OR-Library's do.

    Parameters
    ----------
    source
        A path, a built-in name, ``"FILE:NAME"``, or ``"-"`` for standard input.
    storage
        Replaces the storage of each plant, as in `read_plant`.
    **options
        The options of `read_plant`.

    Returns
    -------
    dict of str to Plant
        The plants by name, in the order of the file.

    Raises
    ------
    InputError
        If the file cannot be read, is over a limit, or could mean two things. The message names the place and a remedy.

    Examples
    --------
    >>> read_plants("ta001")
    {'ta001': <Plant ta001: 20 batches on 5 units>}
    """
    found = _read(source, table_options(options), "plant")
    assert isinstance(found, dict)
    return found if storage is None else {name: plant.with_storage(storage) for name, plant in found.items()}


def read_network(source: PathLike, **options: Any) -> Network:
    """Read a network of processes and storages from a file or a built-in name.

    Parameters
    ----------
    source
        A TOML, JSON or workbook file, ``"rework-plant"``, ``"psw-fig6"``, or ``"-"`` for standard input.
    **options
        ``column``, ``encoding``, ``decimal`` and ``time_unit``, as in `read_plant`.

    Returns
    -------
    Network
        Its `warnings` list what was guessed or left out.

    Raises
    ------
    InputError
        If the file cannot be read, is over a limit, or could mean two things. The message names the place and a remedy.

    Examples
    --------
    >>> read_network("rework-plant").storages[0].name
    'raw'
    """
    found = _read(source, table_options(options), "network")
    assert not isinstance(found, dict)
    return found


def write_plant(plant: Plant, path: PathLike) -> None:
    """Write a plant to a file, from which `read_plant` gives an equal one back.

    Parameters
    ----------
    plant
        What to write.
    path
        Ends in ``.toml``, ``.json`` or ``.xlsx``, which decides the format.

    Raises
    ------
    InputError
        If the extension is another, or the file cannot be written. An existing file is then left as it was.

    Examples
    --------
    >>> import tempfile, batchplant as bp
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     bp.write_plant(bp.read_plant("ha-2003"), f"{folder}/plant.toml")
    ...     bp.read_plant(f"{folder}/plant.toml") == bp.read_plant("ha-2003")
    True
    """
    from batchplant.io.workbooks.plant import plant_sheets

    _write(plant, path, plant_sheets)


def write_network(network: Network, path: PathLike) -> None:
    """Write a network to a file, from which `read_network` gives an equal one back.

    Parameters
    ----------
    network
        What to write.
    path
        Ends in ``.toml``, ``.json`` or ``.xlsx``, which decides the format.

    Raises
    ------
    InputError
        If the extension is another, or the file cannot be written. An existing file is then left as it was.

    Examples
    --------
    >>> import tempfile, batchplant as bp
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     bp.write_network(bp.read_network("rework-plant"), f"{folder}/network.toml")
    ...     bp.read_network(f"{folder}/network.toml") == bp.read_network("rework-plant")
    True
    """
    from batchplant.io.workbooks.network import network_sheets

    _write(network, path, network_sheets)


def convert(source: PathLike, target: PathLike, *, storage: Policies = None, **options: Any) -> Plant | Network:
    """Write a plant or a network in another format. Any built-in example can so become a template.

    Parameters
    ----------
    source
        Anything that `read_plant` or `read_network` takes.
    target
        The file to write: ``.toml``, ``.json`` or ``.xlsx``.
    storage
        Replaces a plant's storage, as in `read_plant`.
    **options
        The options of `read_plant`.

    Returns
    -------
    Plant or Network
        What was written.

    Raises
    ------
    InputError
        If `source` cannot be read, or `target` cannot be written or is the same file.

    Examples
    --------
    >>> import tempfile, batchplant as bp
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     bp.convert("ta001", f"{folder}/plant.json")
    <Plant ta001: 20 batches on 5 units>
    """
    extension(target, _WRITTEN)
    check_writable(target)
    if Path(target).exists() and os.path.exists(path_text(source)) and Path(target).samefile(source):
        raise InputError(f"{target}: it is the input too, and its notes and layout would be lost. Give another path.")
    found = _read(source, table_options(options), wanted=None)
    if isinstance(found, dict):
        plant = _only(source, found) if storage is None else _only(source, found).with_storage(storage)
        write_plant(plant, target)
        return plant
    if storage is not None:
        raise InputError(f"{source}: it holds a network, which has no storage policy. Leave out --storage.")
    for name in (name for name in PLANT_OPTIONS if options.get(name) is not None):
        raise InputError(f"{source}: it holds a network, not a plant. Leave out --{name.replace('_', '-')}.")
    write_network(found, target)
    return found


def _write(thing: Plant | Network, path: PathLike, sheets: Any) -> None:
    kind, data = extension(path, _WRITTEN), with_plain_numbers(thing.to_dict())
    if kind == ".xlsx":
        write_workbook(sheets(data), path)
    else:
        write_text(path, toml_text(data) if kind == ".toml" else json_text(data))


def _only(source: PathLike, plants: Mapping[str, Plant]) -> Plant:
    first, *others = plants
    if others:
        remedy = f"Pick one, as in {shell_word(f'{source}:{first}')}."
        raise InputError(f"{source}: it holds {len(plants)} instances, {first} to {others[-1]}. {remedy}")
    return plants[first]


def _read(source: PathLike, options: TableOptions, wanted: str | None) -> Found:
    """Return the plants of a source by name, or its network. `wanted` is ``plant``, ``network`` or None for either."""
    path, pick = path_text(source), None
    if path != "-" and not os.path.isfile(path):  # a file wins over a built-in of its name
        if (name := path.casefold()) in NETWORK_NAMES + builtin_names():
            _require(wanted, "network" if name in NETWORK_NAMES else "plant", f"{path} is a built-in")
            if name in NETWORK_NAMES:
                return _network(builtin_document(name))
            return {name: with_options(builtin_plant(name), options)}
        is_bare = not os.path.exists(path) and Path(path).name == path and not Path(path).suffix[1:].isalpha()
        if is_bare and ":" not in path:
            known = builtin_names() * (wanted != "network") + NETWORK_NAMES * (wanted != "plant")
            raise InputError(f"{path}: there is no such file or built-in name. {suggestion(path, known)}")
        for at in (at for at, letter in enumerate(path) if letter == ":"):
            if path[:at] == "-" or os.path.isfile(path[:at]):
                path, pick = path[:at], path[at + 1 :]
                break
    with opened(path) as file, recording_warnings() as heard:
        found = (_from_workbook if file.is_workbook else _from_text)(file, options, pick, wanted)
    if isinstance(found, dict):
        return {name: plant.with_warnings(heard) for name, plant in found.items()}
    return found.with_warnings(heard)


def _require(wanted: str | None, kind: str, subject: str = "it holds a") -> None:
    if wanted not in (None, kind):
        command = "design" if kind == "network" else "solve"
        raise InputError(f"{subject} {kind}, not a {wanted}. Use {command} or read_{kind} for it.")


def _network(keys: Mapping[str, Any]) -> Network:
    from batchplant.psw import Network

    return Network.from_dict(keys)


def _from_workbook(file: Source, options: TableOptions, pick: str | None, wanted: str | None) -> Found:
    from batchplant.io.workbooks.book import Workbook
    from batchplant.io.workbooks.network import is_network_book, read_network_book
    from batchplant.io.workbooks.plant import read_plant_book

    book = Workbook(file, replace(options, sheet=pick or options.sheet))
    if wanted == "network" or is_network_book(book):
        _require(wanted, "network")
        return _network(read_network_book(book))
    return _described(file, *read_plant_book(book), book.options)


def _from_text(file: Source, options: TableOptions, pick: str | None, wanted: str | None) -> Found:
    text = file.text(options.encoding)
    if is_document(file, text):
        data = parse_document(file, text)
        is_network = "storages" in data if ("storages" in data) != ("units" in data) else wanted == "network"
        _require(wanted, "network" if is_network else "plant")
        if is_network:
            return _network(data)
        if "schedule" in data and "units" not in data:
            raise InputError("it holds a result, not a plant. Give the plant first, and then the schedule to check.")
        plant = built_plant(Plant, {"time_unit": options.time_unit} | data, options)
        if options.time_unit and short_unit(plant.time_unit) != options.time_unit:
            file.warn(f"its times stay in its own time_unit, {plant.time_unit!r}. --time-unit is not used.")
        warn_of_zero_times(file, plant)
        warn_of_free_changeovers(file, plant, lists_all=False)
        return _picked({plant.name or file.stem: plant}, pick)
    if wanted == "network":
        raise InputError("a network does not fit in one table. Give TOML, JSON or a workbook.")
    from batchplant.io.benchmarks.formats import read_instances
    from batchplant.tables.times import read_times

    if instances := read_instances(file, text, options):
        instances = {name: with_options(plant, options) for name, plant in _picked(instances, pick).items()}
        what = _sizes(*instances.values()) if len(instances) == 1 else f"{len(instances)} instances"
        file.say(f"read {what} in a benchmark format.")
        return instances
    data, how = read_times(text_grid(file, text, options))
    unite_families(data["products"])
    return _picked(_described(file, {"name": file.stem} | data, how, options), pick)


def _described(file: Source, data: Mapping[str, Any], how: str, options: TableOptions) -> dict[str, Plant]:
    plant = plant_from_table(Plant, file, data, options)
    units = ", ".join(plant.units[:8]) + ", ..." * (len(plant.units) > 8)
    file.say(f"read {_sizes(plant)} ({units}){how}.")
    return {plant.name or file.stem: plant}


def _sizes(plant: Plant) -> str:
    stages = f" in {counted(len(plant.stages), 'stage')}" if 0 < len(plant.stages) < len(plant.units) else ""
    return f"{counted(len(plant.products), 'product')} and {counted(len(plant.units), 'unit')}{stages}"


def _picked(plants: Mapping[str, Plant], pick: str | None) -> dict[str, Plant]:
    if pick is None:
        return dict(plants)
    if (name := Names(plants).find(pick) or dict(zip(map(str, count(1)), plants, strict=False)).get(pick)) is None:
        raise InputError(f"it has no instance {shown(pick)}. {suggestion(pick, plants)}")
    return {name: plants[name]}
