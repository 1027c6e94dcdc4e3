"""Writing a file whole or not at all."""

import os
import shutil
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from batchplant.common.errors import InputError

PathLike = str | os.PathLike[str]


def _cannot_write(path: PathLike, cause: object) -> InputError:
    return InputError(f"{path}: cannot be written ({cause}). Choose another path, or make room or access there.")


@contextmanager
def _draft_beside(path: PathLike) -> Iterator[tuple[Path, Path]]:
    """Yield the real target and a new empty file beside it, which is removed afterwards."""
    target = Path(os.path.realpath(path))
    # The suffix stays, since libraries choose the format by it.
    draft = target.with_name(f".{uuid.uuid4().hex[:12]}.part{Path(path).suffix}") if target.name else target
    try:
        if target.exists() and not target.is_file():
            raise _cannot_write(path, "it is a folder" if target.is_dir() else "it is not a regular file")
        if target.exists() and not os.access(target, os.W_OK):
            raise _cannot_write(path, "it is read-only")
        if not target.parent.is_dir():
            raise _cannot_write(path, "its folder does not exist")
        draft.touch(exist_ok=False)
        yield target, draft
    except OSError as error:
        raise _cannot_write(path, error.strerror or error) from error
    finally:
        with suppress(OSError):
            draft.unlink()


def check_writable(path: PathLike) -> None:
    """Refuse a path that cannot be written, so that no long run is wasted on it."""
    with _draft_beside(path):
        pass


@contextmanager
def replacing(path: PathLike) -> Iterator[Path]:
    """Yield a path to write to. It takes the place of `path` only if the block ends well."""
    with _draft_beside(path) as (target, draft):
        yield draft
        with draft.open("rb+") as written:
            os.fsync(written.fileno())
        if target.exists():
            shutil.copymode(target, draft)
        draft.replace(target)


def write_text(path: PathLike, text: str, encoding: str = "utf-8") -> None:
    """Write a text file whole or not at all, with its line ends as given."""
    with replacing(path) as draft:
        draft.write_text(text, encoding=encoding, newline="")
