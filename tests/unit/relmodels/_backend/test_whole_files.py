"""Files appear whole or not at all, with the permissions of those that they replace."""

import os
import stat
from contextlib import suppress

import pytest
from messages import naming

import relmodels
from relmodels import InputError
from relmodels._backend import interrupts, whole_files


@pytest.fixture
def earlier(tmp_path):
    (path := tmp_path / "earlier.csv").write_text("earlier")
    return path


def contents(folder):
    return {each.name: each.is_file() and each.read_text() for each in folder.iterdir()}


@pytest.mark.parametrize("mode", [0o600, 0o640, 0o666, 0o755])
def test_a_replaced_file_keeps_its_mode_and_is_private_meanwhile(earlier, mode):
    earlier.chmod(mode)
    os.utime(earlier, (0, 0))
    whole_files.write_whole(
        earlier, lambda draft: draft.write_text(oct(stat.S_IMODE(draft.stat().st_mode))), "the table"
    )
    assert (earlier.read_text(), stat.S_IMODE(earlier.stat().st_mode)) == ("0o600", mode)
    assert earlier.stat().st_mtime > 0


def test_a_new_file_has_the_usual_mode(earlier):
    whole_files.write_whole(new := earlier.with_name("new.csv"), "new", "the table")
    assert new.stat().st_mode == earlier.stat().st_mode


def test_a_write_protected_file_is_refused(earlier):
    earlier.chmod(0o444)
    with pytest.raises(InputError, match=naming("earlier.csv", "write-protected")):
        whole_files.write_whole(earlier, "new", "the table")
    assert contents(earlier.parent) == {"earlier.csv": "earlier"}


def test_a_full_disk_leaves_all_of_a_set_as_it_was(earlier, full_disk):
    both = {earlier: "new", earlier.parent / "a/b/large.csv": "x" * 5000}
    with pytest.raises(InputError, match=naming("large.csv")), full_disk(4096):
        whole_files.write_together(both, "the tables")
    assert contents(earlier.parent) == {"earlier.csv": "earlier"}


def test_a_writer_that_swallows_ctrl_c_replaces_nothing(earlier, ctrl_c):
    def write(draft):
        with suppress(BaseException):
            draft.write_text("half")
            ctrl_c()

    with pytest.raises(KeyboardInterrupt), interrupts.honoured():
        whole_files.write_whole(earlier, write, "the table")
    assert contents(earlier.parent) == {"earlier.csv": "earlier"}


def test_a_model_is_exported_whole(earlier, full_disk):
    path, unit = earlier.rename(earlier.with_suffix(".prism")), relmodels.get("repairable_unit")
    relmodels.export(unit, path)
    path.write_text("earlier")
    with pytest.raises(InputError, match=naming("earlier.prism")), full_disk(20):
        relmodels.export(unit, path)
    assert contents(path.parent) == {"earlier.prism": "earlier"}
