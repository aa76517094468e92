import subprocess
import sys
from pathlib import Path

import pytest

from cdfpca_core import InputError, files
from cdfpca_core.project.archive import load_project, project_to_bytes
from cdfpca_core.project.work import Project
from tests.support import damaged_project

# Each child process dies without any clean-up at its n-th call of anything during the write.
DYING = """
import os, sys
from pathlib import Path
from cdfpca_core.files import write_atomically

folder = Path(sys.argv[1])
old, new = (folder / "old").read_bytes(), (folder / "new").read_bytes()
for last in range(10_000):
    target = folder / f"{last}.cdfpca"
    target.write_bytes(old)
    if not (child := os.fork()):
        calls = iter(range(last))
        sys.setprofile(lambda frame, event, _: frame.f_code.co_name == "write_atomically"
                       and next(calls, None) is None and os._exit(9))
        write_atomically(target, new)
        os._exit(0)
    if os.waitpid(child, 0)[1] == 0:
        break
"""


@pytest.mark.skipif(sys.platform == "win32", reason="needs fork")
def test_a_save_killed_at_any_point_leaves_the_old_or_the_new_project(tmp_path):
    (tmp_path / "old").write_bytes(project_to_bytes(Project(damaged_project().table)))
    (tmp_path / "new").write_bytes(project_to_bytes(damaged_project()))
    subprocess.run([sys.executable, "-c", DYING, tmp_path], check=True)
    saved = sorted(tmp_path.glob("[0-9]*.cdfpca"), key=lambda path: int(path.stem))
    is_new = [load_project(path).model is not None for path in saved]
    assert len(is_new) > 10 and is_new == sorted(is_new) and not is_new[0] and is_new[-1]


def test_a_full_disk_is_reported_and_harms_nothing(tmp_path, monkeypatch):
    def full(_):
        raise OSError(28, "No space left on device")

    path = Path(tmp_path, "p")
    path.write_bytes(b"old")
    monkeypatch.setattr(files.os, "fsync", full)
    with pytest.raises(InputError, match="No space left"):
        files.write_atomically(path, b"new")
    assert [file.read_bytes() for file in tmp_path.iterdir()] == [b"old"]
