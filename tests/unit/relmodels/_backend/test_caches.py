import os
import sys

import pytest

from relmodels._backend import caches

pytestmark = pytest.mark.skipif(os.name != "posix", reason="it relies on POSIX permissions")
SETTINGS = ("NUMBA_CACHE_DIR", "PYTENSOR_FLAGS", "MPLCONFIGDIR", "XDG_CACHE_HOME", "XDG_CONFIG_HOME", "PYTENSORRC")


@pytest.fixture
def homeless(tmp_path, monkeypatch):
    """Nothing can be written but the temporary files. Gives the private folder among them."""
    monkeypatch.setattr(os, "environ", {key: each for key, each in os.environ.items() if key not in SETTINGS})
    monkeypatch.setattr(caches, "_can_write", lambda _: False)
    monkeypatch.setattr(caches, "folder", caches.folder.__wrapped__)
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    for library in ("numba", "pytensor"):  # so that this process keeps its own caches
        monkeypatch.delitem(sys.modules, library)
    return tmp_path / f"bayesrel-{os.getuid()}"


def test_the_caches_go_to_one_private_folder_unless_the_user_has_chosen(homeless):
    os.environ |= {"PYTENSOR_FLAGS": "floatX=float64", "MPLCONFIGDIR": "mine"}
    caches._settle()
    assert os.environ["NUMBA_CACHE_DIR"] == str(homeless / "numba")
    assert os.environ["PYTENSOR_FLAGS"] == f'floatX=float64,base_compiledir="{homeless}/pytensor"'
    assert (os.environ["MPLCONFIGDIR"], homeless.stat().st_mode & 0o777) == ("mine", 0o700)


def test_a_folder_that_others_could_write_is_not_used(homeless):
    homeless.mkdir()
    homeless.chmod(0o777)
    assert caches.folder() != homeless
    assert caches.folder().stat().st_mode & 0o777 == 0o700
