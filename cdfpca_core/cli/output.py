"""How a command ends: the outputs, the verdict and the project, in that order."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from cdfpca_core.errors import InputError
from cdfpca_core.explain.cautions import SHOWN
from cdfpca_core.explain.result import Result
from cdfpca_core.explain.thresholds import passed_thresholds
from cdfpca_core.files import locked, write_atomically
from cdfpca_core.findings import Finding
from cdfpca_core.project.archive import load_project, save_project
from cdfpca_core.project.outputs import write_outputs
from cdfpca_core.project.work import Project
from cdfpca_core.record.account import counted
from cdfpca_core.watch.status.stored import PROJECT_FILE


@contextmanager
def opened(path: Path) -> Iterator[Project]:
    """The project, which nobody else saves until the block ends."""
    if not path.is_file():
        raise InputError(f"There is no project {path}. 'cdfpca run' makes one.")
    with locked(path):
        yield load_project(path)


def write_and_print(
    project: Project,
    result: Result,
    folder: Path,
    findings: Sequence[Finding] = (),
    *,
    bands: bool = False,
) -> list[str]:
    """Write the outputs and print the verdict. Returns why any file could not be written."""
    try:
        with locked(folder / PROJECT_FILE):
            failures = write_outputs(project, result, folder, findings, bands=bands)
    except InputError as error:
        failures = [str(error)]
    print(project.verdict(result).text)
    for passed in passed_thresholds(project.thresholds, result):
        print(passed.text)
    for text, warning in dict.fromkeys((found.text, found.warning) for found in findings):
        print(f"Warning: {text}" if warning else text)
    for caution in result.cautions[:SHOWN]:
        print(f"Warning: {caution.with_flags}")
    if rest := result.cautions[SHOWN:]:
        print(f"summary.json has {counted(len(rest), 'lesser caution')} as well.")
    if not failures:
        print(f"Results are in {folder}")
    return failures


def save_into(folder: Path, project: Project) -> None:
    """A project already there may hold notes and months of added data, so it is kept once."""
    path = folder / PROJECT_FILE
    with locked(path):
        if path.is_file():
            write_atomically(path.with_suffix(".previous.cdfpca"), path.read_bytes())
        save_project(project, path)


def failure_message(failures: Sequence[str]) -> str:
    others = f" The same holds for {len(failures) - 1} more." if len(failures) > 1 else ""
    return f"{failures[0]}{others} The project itself is saved."


def unless_written(failures: Sequence[str]) -> int:
    """The status of a command that has saved its project."""
    if failures:
        raise InputError(failure_message(failures))
    return 0
