"""The change chart, the drift and the review of Phase I on the hard cases, beside an EWMA.

    python -m benchmarks.changes [--records N] [--case NAME] [--only hard|delay|rates]

Each case has N records on simulated weather and N on real weather (``CDFPCA_TEST_DATA``).
"""

import datetime as dt
from dataclasses import replace
from functools import partial

import numpy as np

from benchmarks import records, rivals
from cdfpca_core.chart.changes.detector import change_limit
from cdfpca_core.chart.mewma.diagnosis import INTERVAL_Z
from cdfpca_core.chart.mewma.sensitivity import HORIZON_DAYS, PROMPT_DAYS, Trial
from cdfpca_core.model.baseline.levels import daily_levels
from cdfpca_core.parallel import use_serial_blas
from cdfpca_core.pipeline.corrected import Span, corrected_series
from cdfpca_core.pipeline.fitting import fit_model, response_baseline, response_profiles
from cdfpca_core.pipeline.monitoring import run_model
from cdfpca_core.reading import table_from_frame
from cdfpca_core.settings import Settings
from cdfpca_core.simulation.bridge import RESPONSE, TEMPERATURE
from cdfpca_core.simulation.hard_cases import CASES, hard_case

STEP_HZ, FASTER_HZ_A_YEAR, CREEP_DAYS = 0.012, -0.024, 120
DELAY_STEPS_HZ = 0.008, STEP_HZ
# Steps share a run if they lie this many days apart, less a margin in which each start is drawn.
APART_DAYS = 180
TRUE_DRIFT_HZ = {"creep": -0.006}


class Watched:
    """One record with its frozen baseline. A day's level moves with its readings, one for one."""

    def __init__(self, table, settings):
        use_serial_blas()
        self.settings, self.baseline = settings, response_baseline(table, settings, RESPONSE)
        profiles = response_profiles(table, settings, RESPONSE)
        self.days = daily_levels(self.baseline.weather, profiles)
        self.profiles = profiles.select(profiles.usable)
        self.later = self.days.dates > np.datetime64(settings.phase1_end)
        self.mild = self.later & (self.profiles.minimum_temperature > settings.cold_threshold)
        month = self.days.dates.astype("datetime64[M]").astype(int) % 12 + 1
        self.summer = self.mild & np.isin(month, (6, 7, 8))

    def corrected(self, shift=0.0, arl0=500, last=dt.date.max):
        span = Span(dt.date.min, self.settings.phase1_end, last, last)
        days = replace(self.days, level=self.days.level + shift)
        return corrected_series(self.baseline, days, span, (), 1.0, change_limit(arl0, 1))

    def raised(self, shift=0.0, arl0=500, last=dt.date.max):
        """The entries after Phase I."""
        entries = self.corrected(shift, arl0, last).entries
        return [entry for entry in entries if entry.date > self.settings.phase1_end]

    def trials(self, size, allowed, runs, rng):
        """For steps up or down on ``allowed`` days: the delay, and if size and kind are right."""
        dates, found = self.days.dates, []
        for _ in range(runs):
            starts = []
            for day in rng.permutation(np.flatnonzero(allowed[:-HORIZON_DAYS])):
                if all(abs(day - other) >= APART_DAYS for other in starts):
                    starts.append(day)
            sizes = size * rng.choice([-1, 1], len(starts))
            entries = self.raised((dates[:, None] >= dates[starts]) @ sizes)
            for start, own in zip(dates[starts].tolist(), sizes, strict=True):
                hit = next((entry for entry in entries if entry.date >= start), None)
                delay = (hit.date - start).days + 1 if hit else np.inf
                covered = bool(hit and abs(hit.size - own) < INTERVAL_Z * hit.sd)
                found.append((delay, covered, bool(hit and hit.kind == "step")))
        return np.array(found)

    def delays(self, size, allowed, count, rng):
        """For steps up or down on ``allowed`` days, each alone in the record."""
        dates, found = self.days.dates, []
        for start in rng.choice(dates[allowed], count).tolist():
            shift = size * rng.choice([-1, 1]) * (dates >= np.datetime64(start))
            entries = self.raised(shift, last=start + dt.timedelta(HORIZON_DAYS))
            days = [(entry.date - start).days + 1 for entry in entries if entry.date >= start]
            found.append(min(days, default=np.inf))
        return found

    def rivals(self):
        """Phase II's scores and gains on the EWMA, without and with scaled scatter."""
        each = (rivals.bilinear_scores(self.profiles, ~self.later, scaled=s) for s in (False, True))
        return [(x[self.later], gain[self.later]) for x, gain in each]


def watched_case(case, seed, real):
    record = hard_case(case, seed, weather=records.real_weather() if real else None)
    settings = Settings(responses=RESPONSE, covariate=TEMPERATURE, phase1_end=record.phase1_end)
    return record, Watched(table_from_frame(record.frame()), settings)


def hard_record(case, seed):
    rows = []
    for real in (False, True):
        record, watched = watched_case(case, seed + 500_000 * real, real)
        rng, corrected, review = (
            np.random.default_rng(seed),
            watched.corrected(),
            watched.baseline.review,
        )
        truth = TRUE_DRIFT_HZ.get(case, 0.0)
        if case == "settle":
            truth = (record.added[-1, -1] - record.added[0, 0]) * 365.25 / len(record.added)
        jump = record.record.dates[np.argmax(record.added[:, 0] > 0)].date()
        row = {
            "real": real,
            "days": watched.later.sum(),
            "false": sum(entry.date > record.phase1_end for entry in corrected.entries),
            "mild": watched.trials(STEP_HZ, watched.mild, 2, rng),
            "summer": watched.trials(STEP_HZ, watched.summer, 3, rng),
            "covered": abs(corrected.drift.size - truth) < INTERVAL_Z * corrected.drift.sd,
            "bias": corrected.drift.size - truth,
            "margin": INTERVAL_Z * corrected.drift.sd,
            "coded": bool(review.steps or review.settling or review.drift or review.spikes),
            "dated": any(abs((step.date - jump).days) <= 3 for step in review.steps),
            "rivals": watched.rivals(),
            "starts": (watched.mild[watched.later], watched.summer[watched.later]),
        }
        if case == "creep":
            row["faster"] = [faster_creep(watched, rng) for _ in range(3)]
        rows.append(row)
    return rows


def faster_creep(watched, rng):
    """The kind of the first entry raised in time, if any."""
    dates = watched.days.dates
    start = rng.choice(dates[watched.later][:-CREEP_DAYS])
    entries = watched.raised(FASTER_HZ_A_YEAR * (dates - start).astype(int).clip(0) / 365.25)
    return next((e.kind for e in entries if 0 <= (e.date - start.item()).days < CREEP_DAYS), "")


def _ewma_trials(scores, weight, arl0):
    """A trial for each record, at the one limit that gives them a pooled true ``arl0``."""
    limit = records.limit_for(
        arl0, lambda h: np.concatenate([records.alarms(x, weight, h) for x, _ in scores])
    )
    return [Trial(x, gain, weight, limit) for x, gain in scores]


def _days_per_false(found):
    return found["days"].sum() / max(found["false"].sum(), 1)


def report_hard(case, found):
    arl0, weathers = _days_per_false(found), [own for _, own in found.groupby("real")]
    steps = {kind: np.vstack(found[kind]) for kind in ("summer", "mild")}
    prompt = {kind: trials[:, 0] <= PROMPT_DAYS for kind, trials in steps.items()}
    row = {
        "Case": case,
        "Days per false change": "{:,.0f} ({:,.0f} / {:,.0f})".format(
            arl0, *map(_days_per_false, weathers)
        ),
        "Found: summer / mild": f"{prompt['summer'].mean():.0%} / {prompt['mild'].mean():.0%}",
    }
    for index, name in enumerate(("EWMA", "EWMA, scaled")):
        trials = _ewma_trials([own[index] for own in found["rivals"]], rivals.EWMA_WEIGHT, arl0)
        shares = []
        for kind in (1, 0):
            each = zip(trials, found["starts"], strict=True)
            delays = np.concatenate([trial.delays(STEP_HZ, own[kind]) for trial, own in each])
            shares.append(f"{np.mean(delays <= PROMPT_DAYS):.0%}")
        row[name] = " / ".join(shares)
    estimates = {
        "Case": case,
        "Called a step": f"{steps['mild'][prompt['mild'], 2].mean():.0%}",
        "Step's size covered": f"{steps['mild'][prompt['mild'], 1].mean():.0%}",
        "Drift covered": f"{found['covered'].mean():.0%}",
        "Its margin (mHz a year)": f"± {1000 * found['margin'].median():.1f}",
        "Its mean error": f"{1000 * found['bias'].mean():+.1f}",
        "Any Phase I code": f"{found['coded'].mean():.0%}",
    }
    if case == "jump":
        print(f"The step in Phase I is named within 3 days in {found['dated'].mean():.0%}.")
    if case == "creep":
        kinds = np.concatenate(found["faster"])
        print(
            f"Faster creep is raised within {CREEP_DAYS} days in {np.mean(kinds != ''):.0%}, "
            f"and called a drift in {np.mean(kinds == 'drift'):.0%}."
        )
    return row, estimates


def delay_record(seed):
    _, table, settings = records.simulated(seed, 675, 2922)
    watched = Watched(table, settings)
    (track,) = run_model(
        fit_model(table, replace(settings, bootstrap_runs=1000)), table
    ).tracks.values()
    scored = track.days.profiles.usable & (track.chart["phase"] == 2).to_numpy()
    # Steps begin in the first two years.
    allowed = watched.mild & (np.cumsum(watched.later) <= 730)
    rng = np.random.default_rng(seed)
    row = {
        "days": watched.later.sum(),
        "false": len(watched.raised()),
        "delays": {size: watched.delays(size, allowed, 25, rng) for size in DELAY_STEPS_HZ},
        "scores": [(track.days.x[scored], track.days.gain[scored]), *watched.rivals()],
        "truth": [values[watched.later][:2800] for values in rivals.true_levels(watched.profiles)],
        "starts": allowed[watched.later],
    }
    return [row]


def _delays(found, size):
    """Of each chart, at the change chart's true ARL₀."""
    arl0 = _days_per_false(found)
    delays = {"Change chart": np.concatenate([own[size] for own in found["delays"]])}
    weights = {"MEWMA": 0.4, "EWMA": rivals.EWMA_WEIGHT, "EWMA, scaled": rivals.EWMA_WEIGHT}
    for index, (name, weight) in enumerate(weights.items()):
        trials = _ewma_trials([own[index] for own in found["scores"]], weight, arl0)
        each = zip(trials, found["starts"], strict=True)
        delays[name] = np.concatenate([trial.delays(size, own) for trial, own in each])
    truth = np.swapaxes(found["truth"].tolist(), 0, 1)
    limit = records.limit_for(arl0, lambda h: rivals.cusum(*truth, size, h).ravel())
    delays["CUSUM that knows the truth"] = np.concatenate(
        [
            rivals.cusum_delays(own, size, np.flatnonzero(starts)[30:], limit)
            for own, starts in zip(found["truth"], found["starts"], strict=True)
        ]
    )
    return delays


def report_delay(found):
    small, large = (_delays(found, size) for size in DELAY_STEPS_HZ)
    means = {name: np.minimum(own, HORIZON_DAYS).mean() for name, own in small.items()}
    rows = [
        {
            "Chart": name,
            "8 mHz: mean delay": f"{mean:.1f}",
            "Of the MEWMA's": f"{mean / means['MEWMA']:.2f}",
            "12 mHz within 7 days": f"{np.mean(large[name] <= PROMPT_DAYS):.0%}",
        }
        for name, mean in means.items()
    ]
    arl0 = _days_per_false(found)
    records.print_table(f"Steps on mild days, at a pooled true ARL₀ of {arl0:.0f}", rows)


def rate_record(seed):
    rows = []
    for name, variation in {"standard": {}, "heavy tails": {"tail_dof": 5}}.items():
        watched = Watched(*records.simulated(seed, 365, 3000, **variation)[1:])
        for arl0 in (100, 500, 2000):
            counts = {"days": watched.later.sum(), "false": len(watched.raised(arl0=arl0))}
            rows.append({"case": name, "arl0": arl0} | counts)
    return rows


def report_rates(found):
    rows = [
        {"Case": case} | {n: f"{_days_per_false(part):,.0f}" for n, part in own.groupby("arl0")}
        for case, own in found.groupby("case", sort=False)
    ]
    records.print_table("Days per false change, by the ARL₀ asked for", [
        {str(key): value for key, value in row.items()} for row in rows
    ])  # fmt: skip


def main():
    parser = records.study_arguments(__doc__, 40)
    parser.add_argument("--case", choices=CASES, action="append")
    parser.add_argument("--only", choices=("hard", "delay", "rates"))
    arguments = parser.parse_args()
    if arguments.only in (None, "hard"):
        tables = [
            report_hard(case, records.each_record(partial(hard_record, case), arguments))
            for case in arguments.case or CASES
        ]
        records.print_table("12 mHz steps within 7 days", [row for row, _ in tables])
        records.print_table("Estimates", [row for _, row in tables])
    if arguments.only in (None, "delay"):
        report_delay(records.each_record(delay_record, arguments))
    if arguments.only in (None, "rates"):
        report_rates(records.each_record(rate_record, arguments))


if __name__ == "__main__":
    main()
