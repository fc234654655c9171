import shutil
import subprocess
import sys


def find(root, **environment):
    return subprocess.run(
        [shutil.which("sh"), root / "scripts/find-python"], env=environment, capture_output=True, text=True
    )


def test_it_looks_past_an_old_default(root, tmp_path):
    (tmp_path / "python3").symlink_to(shutil.which("false"))
    hidden = tmp_path / ".pyenv/versions/3.13.0/bin/python"
    hidden.parent.mkdir(parents=True)
    hidden.symlink_to(sys.executable)
    assert find(root, PATH=str(tmp_path), HOME=str(tmp_path)).stdout.strip() == str(hidden)


def test_it_says_when_there_is_none(root, tmp_path):
    done = find(root, PATH=str(tmp_path), HOME=str(tmp_path))
    assert (done.returncode, done.stdout) == (1, "")
    assert "needs Python 3.12" in done.stderr


def test_a_python_chosen_by_hand_is_checked(root):
    assert find(root, PYTHON=sys.executable).stdout.strip() == sys.executable
    assert "is not Python 3.12" in find(root, PYTHON=shutil.which("false")).stderr
