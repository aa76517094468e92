"""The projects that need work, spread over processes. Whatever one does, the rest go on."""

import atexit
import gc
import multiprocessing
import os
import sys
import threading
from collections.abc import Iterator, Sequence
from concurrent.futures import BrokenExecutor, ProcessPoolExecutor
from contextlib import contextmanager
from types import ModuleType

from cdfpca_core.errors import InputError
from cdfpca_core.watch.status.conditions import Condition
from cdfpca_core.watch.update.job import Job, Outcome

# A process takes as long to load the libraries as to update this many projects.
PROJECTS_PER_PROCESS = 8
# Each holds a quarter of a gigabyte.
MOST_PROCESSES = 3
# The libraries make a million lasting objects, which are not worth searching for garbage.
GARBAGE_THRESHOLD = 200_000


def run_jobs(jobs: Sequence[Job]) -> Iterator[Outcome]:
    """The outcomes in order, each as soon as it is there.

    Even a single job gets a process of its own, so that the pass can tell of its death.
    """
    processes = min(len(jobs) // PROJECTS_PER_PROCESS or 1, os.cpu_count() or 1, MOST_PROCESSES)
    done = 0
    while done < len(jobs):
        try:
            for outcome in _in_processes(jobs[done:], processes):
                done += 1
                yield outcome
        except BrokenExecutor:
            done += 1
            yield _alone(jobs[done - 1])
        except (OSError, NotImplementedError):
            # No process can be started, as on a full disk. Scoring here is better than not at all.
            yield from map(_run, jobs[done:])
            return


def _alone(job: Job) -> Outcome:
    """A process died, perhaps for want of memory. Alone, a project shows whose fault it was."""
    try:
        (outcome,) = _in_processes([job], 1)
    except (BrokenExecutor, OSError):
        return _failed("The process that scored it died, perhaps for want of memory.")
    return outcome


def _in_processes(jobs: Sequence[Job], count: int) -> Iterator[Outcome]:
    pool = ProcessPoolExecutor(count, multiprocessing.get_context("spawn"), _start_worker)
    try:
        with _without_main_script():
            outcomes = pool.map(_run, jobs)
        yield from outcomes
    finally:
        pool.shutdown(cancel_futures=True)


@contextmanager
def _without_main_script() -> Iterator[None]:
    """A new process would first run the script that called the pass, and with it another pass."""
    script, sys.modules["__main__"] = sys.modules["__main__"], ModuleType("__main__")
    try:
        yield
    finally:
        sys.modules["__main__"] = script


def _start_worker() -> None:
    """A pass that is killed must not leave processes behind that hold locks."""

    def wait() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    gc.set_threshold(GARBAGE_THRESHOLD)
    atexit.register(gc.freeze)
    threading.Thread(target=wait, daemon=True).start()


def _run(job: Job) -> Outcome:
    try:
        # Imported here, because a pass that finds nothing new needs no numerical library.
        from cdfpca_core.watch.update.project import update_project

        return update_project(job)
    except InputError as error:
        return _failed(str(error))
    except Exception as error:
        return _failed(f"cdfpca failed on this project ({type(error).__name__}: {error!s:.200}).")


def _failed(text: str) -> Outcome:
    return Outcome(None, (Condition("error", "project", text),))
