import os
import subprocess
import sys
import tempfile
import threading
from pathlib import Path

import pytest

from cdfpca_core import InputError
from cdfpca_core.files import locked

# Root may open anything, so the child then becomes an ordinary user.
AS_ANOTHER_USER = """
import os, sys
from pathlib import Path
from cdfpca_core.files import locked, write_atomically
if os.getuid() == 0:
    os.setuid(65534)
with locked(Path(sys.argv[1]), 0.2):
    write_atomically(Path(sys.argv[1]), b"new")
"""


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX permissions")
def test_another_users_lock_file_blocks_only_while_it_is_held():
    with tempfile.TemporaryDirectory() as folder:
        os.chmod(folder, 0o777)
        path, lock = Path(folder, "p"), Path(folder, ".p.lock")

        def write():
            command = [sys.executable, "-c", AS_ANOTHER_USER, path]
            return subprocess.run(command, capture_output=True, text=True, check=False).stderr

        with locked(path):
            lock.chmod(0o444)
            assert "Another run is still using" in write() and not path.exists()
        for mode in (0o444, 0o000):
            lock.chmod(mode)
            assert write() == "" and path.read_bytes() == b"new"
            path.unlink()


def test_a_lock_may_be_taken_again_by_its_thread_and_by_no_other(tmp_path):
    refusals = []

    def contend():
        try:
            with locked(tmp_path / "p", 0.1):
                refusals.append(False)
        except InputError:
            refusals.append(True)

    def from_another_thread():
        (thread := threading.Thread(target=contend)).start()
        thread.join()

    with locked(tmp_path / "p"):
        contend()
        from_another_thread()
    from_another_thread()
    assert refusals == [False, True, False]
