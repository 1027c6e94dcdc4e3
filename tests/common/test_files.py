"""A file is written whole or not at all."""

import errno
import os

import pytest

from batchplant import InputError
from batchplant.common.files import check_writable, replacing, write_text


@pytest.mark.parametrize(
    ("fault", "raised"),
    [(OSError(errno.ENOSPC, "No space left"), InputError), (KeyboardInterrupt(), KeyboardInterrupt)],
)
def test_a_failed_write_keeps_the_old_file_and_leaves_no_draft(fault, raised, tmp_path):
    (path := tmp_path / "plan.csv").write_text("old")

    def write_half():
        with replacing(path) as draft:
            draft.write_text("ne")
            raise fault

    with pytest.raises(raised):
        write_half()
    assert [(file.name, file.read_text()) for file in tmp_path.iterdir()] == [("plan.csv", "old")]


@pytest.mark.skipif(os.name == "nt", reason="links and modes are POSIX features")
def test_a_link_and_the_files_mode_survive(tmp_path):
    (target := tmp_path / "plan.csv").write_text("old")
    target.chmod(0o640)
    (link := tmp_path / "latest.csv").symlink_to(target)
    write_text(link, "new")
    assert (link.is_symlink(), target.read_text(), target.stat().st_mode & 0o777) == (True, "new", 0o640)


def test_checking_a_path_writes_nothing_and_names_what_is_wrong(tmp_path):
    check_writable(tmp_path / "plan.csv")
    assert list(tmp_path.iterdir()) == []
    for path, told in (tmp_path, "it is a folder"), (tmp_path / "absent" / "plan.csv", "folder does not exist"):
        with pytest.raises(InputError, match=told):
            check_writable(path)
