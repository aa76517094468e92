"""What the reader should know beside the faults: a reading that waits, gross days, a new rate."""

from collections.abc import Iterator

from cdfpca_core.findings import Finding, named
from cdfpca_core.pipeline.monitoring import Run
from cdfpca_core.quality.faults.fault import Kind
from cdfpca_core.quality.rates import rate_changes
from cdfpca_core.record.account import counted
from cdfpca_core.record.clock import stamps
from cdfpca_core.record.table import Table


def sensor_statements(run: Run, table: Table) -> list[Finding]:
    return [*_waiting(run), *_gross_days(run), *_rates(run, table)]


def _waiting(run: Run) -> Iterator[Finding]:
    for fault in run.faults:
        if fault.kind == Kind.WAITING and fault.lost.any():
            gist = f"the last reading of {fault.column} is wild, and waits for the next"
            text = f"{fault.sentence} {fault.treatment}"
            yield Finding("reading_waits", text, gist=gist, column=fault.column)


def _gross_days(run: Run) -> Iterator[Finding]:
    for fitted in run.model.responses:
        if fitted.set_aside and not run.model.settings.clean_phase1:
            days = named([str(day) for day in fitted.set_aside.days], most=5)
            text = (
                f"{fitted.name} lies so far out on {days} that this alone would set the limit. "
                "That is charted, but not learnt from."
            )
            yield Finding("phase1_cleaned", text, column=fitted.name)


def _rates(run: Run, table: Table) -> Iterator[Finding]:
    times = stamps(table.frame)
    for name in run.tracks:
        present = table.frame[table.resolve(name)].notna().to_numpy()
        if not (changes := rate_changes(times if present.all() else times[present])):
            continue
        last = changes[-1]
        text, slower = last.sentence(name), last.after > changes[0].before
        if len(changes) > 1:
            text += f" Its rate had changed {counted(len(changes) - 1, 'time')} already."
        if slower:
            text += " The charts allow for the fewer readings, and see less."
        recent = slower and last.start.date() > run.model.settings.phase1_end
        gist = f"{name} is read only every {last.every} since {last.start.date()}" * recent
        yield Finding("rate_changed", text, warning=False, gist=gist, column=name)
