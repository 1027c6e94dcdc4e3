"""Finding a campaign's instances: named suites, generated plants, files, folders and `Plant` objects."""

import glob
import hashlib
import json
import os
import re
import zlib
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from batchplant import io
from batchplant.common.errors import InputError, shown, suggestion, warn
from batchplant.common.files import PathLike
from batchplant.common.limits import Limit
from batchplant.common.text import printable
from batchplant.experiments.instances.generators import DISTRIBUTIONS, generate
from batchplant.plant import Plant
from batchplant.plant.options import with_options
from batchplant.tables.options import table_options as checked_options

Source = PathLike | Plant
Sources = Source | Iterable[Source] | Mapping[str, Plant]

TAILLARD_SIZES = (
    *("20x5", "20x10", "20x20", "50x5", "50x10", "50x20"),
    *("100x5", "100x10", "100x20", "200x10", "200x20", "500x20"),
)
FEATURES: dict[str, dict[str, Any]] = {
    "transfers": {"transfers": 9},
    "setups": {"setups": 49},
    "tanks": {"tanks": True},
    "due-dates": {"due_dates": True},
    **{f"parallel{count}": {"parallel": count} for count in range(2, 10)},
    "unrelated": {"unrelated": True},
    "skips": {"skips": 0.2},
    "mixed-storage": {"mixed_storage": True},
    "shifts": {"shifts": True},
}
GENERATED_IN_A_SUITE = 10
INSTANCES = Limit(1_000_000, "instances in a suite", "Split the campaign.")
_GENERATED = re.compile(r"((?:[a-z+-]|(?<=parallel)\d)+)-(\d{1,9})x(\d{1,9})(?:-(\d{1,18})(?:\.\.(\d{1,18}))?)?")
_NOT_PLANTS = {".md", ".rst", ".py", ".pdf", ".png", ".svg", ".html", ".zip", ".gz"}


@dataclass(frozen=True)
class Instance:
    """A plant as a campaign holds it in memory: as compressed JSON, with its published record if it has one.

    `hash` covers the plant's data without its name and time unit. A resumed campaign notices changed data by it.
    """

    name: str
    batches: int
    units: int
    hash: str
    packed: bytes
    record: io.Record | None

    @classmethod
    def of(cls, name: str, plant: Plant, objective: str) -> "Instance":
        """Compress and hash a plant, and look up its record for the objective."""
        document = plant.to_dict()
        content = {key: value for key, value in document.items() if key not in ("format", "name", "time_unit")}
        digest = hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()
        packed = zlib.compress(json.dumps(document).encode(), 1)
        return cls(name, plant.batch_count, len(plant.units), digest, packed, io.best_known(plant, objective))

    def document(self) -> bytes:
        """Return the plant as JSON."""
        return zlib.decompress(self.packed)


def suite(
    sources: Sources, *, storage: str | Sequence[str] | None = None, **table_options: Any
) -> Iterator[tuple[str, Plant]]:
    """Yield the plants that `bench` would run on, with their names.

    Parameters
    ----------
    sources
        One of the following, a list of them, or a mapping from names to plants:

        - ``"taillard"``, ``"taillard-50x20"``, ``"ta001..ta030"``, ``"papers"`` or the name of a built-in plant;
        - generated plants, as in ``"uniform-50x10"`` (seeds 1 to 10) or ``"correlated+setups-50x10-1..30"``, where
          the features are ``transfers``, ``setups``, ``tanks``, ``due-dates``, ``parallel2`` to ``parallel9``,
          ``unrelated``, ``skips``, ``mixed-storage`` and ``shifts``;
        - a file, ``FILE:NAME`` for one instance in it, a pattern such as ``"lines/*.csv"``, or a folder;
        - a `Plant`.
    storage
        A storage policy that replaces that of every plant, as for `Plant.with_storage`.
    **table_options
        The options of `read_plant`. ``parallel``, ``order``, ``plan_start`` and ``working_hours`` hold for all plants.

    Yields
    ------
    name : str
        The instance's name.
    plant : Plant
        Its plant.

    Raises
    ------
    InputError
        On reaching a source that is unknown or cannot be read, or a plant that `storage` does not fit.

    Examples
    --------
    >>> [name for name, _ in suite(["ta009..ta011", "uniform+setups-8x4-1..2"])]
    ['ta009', 'ta010', 'ta011', 'uniform+setups-8x4-1', 'uniform+setups-8x4-2']
    """
    named: Iterable[tuple[object, object]]
    if isinstance(sources, Mapping):
        named = _with_options(sources.items(), table_options)
    else:
        one = isinstance(sources, str | os.PathLike | Plant) or not isinstance(sources, Iterable)
        listed: Any = [sources] if one else sources
        named = (entry for number, source in enumerate(listed, 1) for entry in _expand(source, number, table_options))
    for name, plant in named:
        if not isinstance(plant, Plant):
            raise InputError(f"The instance {shown(name)} is {shown(plant)}. Give a Plant.")
        try:
            stored = plant if storage is None else plant.with_storage(storage)
        except InputError as error:
            raise InputError(f"{name}: {error}") from None
        yield printable(name), stored


def instances(plants: Iterable[tuple[str, Plant]], objective: str) -> list[Instance]:
    """Return an `Instance` for each named plant.

    A plant that is given twice counts once. Where two different plants share a name, the second gets its hash added.
    """
    by_name: dict[str, Instance] = {}
    for name, plant in plants:
        if caveat := io.caveat(plant):
            warn(f"{name}: {caveat}")
        instance = Instance.of(name, plant, objective)
        if by_name.setdefault(name, instance).hash != instance.hash:
            other = f"{name}-{instance.hash[:8]}"
            by_name.setdefault(other, Instance.of(other, plant, objective))
    if not by_name:
        raise InputError("No instance is given. Name a suite such as taillard-20x5, a file or a folder.")
    return list(by_name.values())


def _expand(source: object, number: int, table_options: Mapping[str, Any]) -> Iterator[tuple[str, Plant]]:
    if isinstance(source, Plant):
        yield from _with_options([(source.name or f"plant-{number}", source)], table_options)
        return
    if not isinstance(source, str | os.PathLike) or not (text := os.fspath(source)):
        raise InputError(f"The instance {shown(source)} is not understood. Give a suite's name, a path or a Plant.")
    word = text.casefold()
    # A suite's name wins over a folder, which may well hold that suite's results; ./NAME is the folder.
    if isinstance(source, str) and not os.path.isfile(text):  # noqa: PTH113 - Path.is_file raises on a long name
        if names := _builtin_suite(word):
            yield from _with_options(((name, io.read_plant(name)) for name in names), table_options)
            return
        if (match := _GENERATED.fullmatch(word)) and (match[1].startswith(DISTRIBUTIONS) or not os.path.lexists(text)):
            yield from _with_options(_generated(match), table_options)
            return
    for path in _paths(text):
        yield from io.read_plants(path, **table_options).items()


def _with_options(named: Iterable[tuple[Any, Any]], given: Mapping[str, Any]) -> Iterator[tuple[Any, Any]]:
    """Apply the options to plants that come from no file."""
    options = checked_options(given)
    for name, plant in named:
        try:
            yield name, with_options(plant, options) if isinstance(plant, Plant) else plant
        except InputError as error:
            raise InputError(f"{name}: {error}") from None


def _builtin_suite(word: str) -> list[str]:
    """Return the built-in instances of a suite, and none if this is no suite."""
    taillard = [f"ta{number:03}" for number in range(1, 10 * len(TAILLARD_SIZES) + 1)]
    if word == "taillard":
        return taillard
    if word == "papers":
        return [name for name in io.builtin_names() if name.startswith(("kim-cho-", "ha-"))]
    if match := re.fullmatch(r"tai(?:llard)?[-:_]?(\d+)[x_](\d+)", word):
        if (size := f"{match[1]}x{match[2]}") not in TAILLARD_SIZES:
            raise InputError(f"{word}: Taillard has no instances of that size. Use one of {', '.join(TAILLARD_SIZES)}.")
        return taillard[10 * TAILLARD_SIZES.index(size) :][:10]
    if match := re.fullmatch(r"ta(\d{3})(?:\.\.|-)(?:ta)?(\d{3})", word):
        if not 1 <= int(match[1]) <= int(match[2]) <= len(taillard):
            raise InputError(f"{word}: there is no such range. Give a rising one within ta001..{taillard[-1]}.")
        return taillard[int(match[1]) - 1 : int(match[2])]
    return [word] if word in io.builtin_names() else []


def _generated(match: re.Match[str]) -> Iterator[tuple[str, Plant]]:
    options: dict[str, Any] = {}
    for word in match[1].split("+"):
        if word not in DISTRIBUTIONS and word not in FEATURES:
            known = [*DISTRIBUTIONS, *FEATURES, "taillard"]
            raise InputError(f"{match[0]}: {word!r} is no kind of generated plant. {suggestion(word, known)}")
        if word in DISTRIBUTIONS and "distribution" in options:
            raise InputError(f"{match[0]}: it names two distributions. Keep one.")
        options |= FEATURES.get(word, {"distribution": word})
    first, last = (1, GENERATED_IN_A_SUITE) if match[4] is None else (int(match[4]), int(match[5] or match[4]))
    if last < first:
        raise InputError(f"{match[0]}: the range of seeds is empty. Give a rising one, such as 1..30.")
    INSTANCES.enforce(last - first + 1)
    for seed in range(first, last + 1):
        plant = generate(int(match[2]), int(match[3]), seed, **options)
        yield str(plant.name), plant


def _paths(text: str) -> list[str]:
    """Return the files of a folder or a pattern, in order, or else the text itself."""
    if os.path.isdir(text):  # noqa: PTH112 - as above
        try:
            files = [str(path) for path in sorted(Path(text).iterdir()) if _may_be_a_plant(path)]
        except OSError as error:
            raise InputError(f"{text}: the folder cannot be read ({error.strerror}). Check its access.") from None
        if not files:
            raise InputError(f"{text}: the folder holds no plant files. Give the folder that they are directly in.")
        return files
    if os.path.lexists(text) or text == "-":
        return [text]
    if matches := sorted(glob.glob(text)):  # noqa: PTH207 - a Windows shell leaves patterns to the program
        return [path for match in matches for path in _paths(match)]
    if re.fullmatch(r"[\w+-]+", text):
        known = ["taillard", *(f"taillard-{size}" for size in TAILLARD_SIZES), "papers", "uniform-20x5"]
        raise InputError(f"{text}: no file, folder or suite has this name. {suggestion(text, known)}")
    return [text]


def _may_be_a_plant(path: Path) -> bool:
    is_note = path.suffix.casefold() in _NOT_PLANTS or path.stem.casefold() in ("readme", "license", "licence")
    return path.is_file() and not is_note and not path.name.startswith((".", "~$"))
