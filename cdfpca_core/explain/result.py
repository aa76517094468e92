"""The outcome of monitoring, as tables and plain figures."""

import datetime as dt
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property
from itertools import chain
from typing import Any

import numpy as np
import pandas as pd

from cdfpca_core.caching import NO_CACHE, StageCache
from cdfpca_core.chart.mewma.diagnosis import INTERVAL_Z
from cdfpca_core.errors import InputError
from cdfpca_core.explain.blindness import blindness
from cdfpca_core.explain.cautions import Caution, ranked_cautions
from cdfpca_core.explain.changes import Change, find_changes
from cdfpca_core.explain.detectability import smallest_steps
from cdfpca_core.explain.episodes import Episode, Explanation, explain, find_episodes
from cdfpca_core.explain.incidents.alarms import episode_signs, residual_signs
from cdfpca_core.explain.incidents.cycle import cycle_signs
from cdfpca_core.explain.incidents.detection import DetectionLimit, detection_limit
from cdfpca_core.explain.incidents.gathering import gather
from cdfpca_core.explain.incidents.incident import Incident, incident_frame
from cdfpca_core.explain.incidents.level import level_signs
from cdfpca_core.explain.incidents.sensor import with_sensor_incidents
from cdfpca_core.explain.incidents.sign import Sign
from cdfpca_core.explain.sensors import sensor_statements
from cdfpca_core.explain.trust import trust_statements
from cdfpca_core.findings import Finding
from cdfpca_core.pipeline.corrected import CorrectedSeries, correct_run
from cdfpca_core.pipeline.counts import alarm_counts, scored_span
from cdfpca_core.pipeline.cycle import WatchedCycle, watch_cycles
from cdfpca_core.pipeline.fitting import Model, ResponseModel
from cdfpca_core.pipeline.monitoring import Run, run_model
from cdfpca_core.quality.checks import CheckFinding, check_table
from cdfpca_core.quality.faults.fault import SensorFault
from cdfpca_core.record.table import Table
from cdfpca_core.settings import as_date
from cdfpca_core.version import __version__

EPISODE_COLUMNS = [
    *("start", "end", "days", "phase", "peak_t2", "responses", "onset"),
    *("shift", "shift_low", "shift_high", "shift_percent", "explanation"),
]
CHANGE_COLUMNS = [
    *("date", "response", "kind", "onset", "size", "size_low", "size_high", "phase", "explanation")
]
# In its first two weeks an incident is what its days show. Later ones may show others too.
_YOUNG = dt.timedelta(14)


class Result:
    """The charts of a whole record.

    ``models`` are oldest first. After a repair there are several, and each charts the days up to
    the start of the next one's Phase I.
    """

    def __init__(self, models: Sequence[Model], table: Table, cache: StageCache = NO_CACHE) -> None:
        self.table = table
        self.model = models[-1]
        self._models, self._cache = models, cache
        self._earlier: dict[dt.date, list[Incident]] = {}
        self._explanations: dict[Episode, Explanation] = {}
        self._handovers = [model.settings.phase1_start for model in models[1:]]
        self._runs = [
            run_model(model, table, cache, until=until)
            for model, until in zip(models, [*self._handovers, None], strict=True)
        ]

    @cached_property
    def chart(self) -> pd.DataFrame:
        """A row per calendar day, with the columns of ``chart.csv``."""
        return self._joined(lambda run: run.chart)

    def response_chart(self, response: str | None = None) -> pd.DataFrame:
        """One response's own chart; by default the first."""
        name = self.model.response(response).name
        return self._joined(lambda run: run.tracks[name].chart if name in run.tracks else None)

    @property
    def alarms(self) -> pd.DataFrame:
        """The rows of the chart that are in alarm."""
        return self.chart[self.chart["alarm"] == 1].reset_index(drop=True)

    @cached_property
    def episodes(self) -> pd.DataFrame:
        """A row per run of alarm days, with the onset and size of its shift."""
        rows = []
        for episode in self.episode_list:
            why = self._explained(episode)
            rows.append(
                (
                    *(episode.start, episode.end, episode.days, episode.phase, episode.peak_t2),
                    *("; ".join(episode.responses), why.onset),
                    *(why.size, why.size - why.margin, why.size + why.margin),
                    *(why.percent, why.sentence),
                )
            )
        frame = pd.DataFrame(rows, columns=EPISODE_COLUMNS)
        return frame.astype(dict.fromkeys(("start", "end", "onset"), "datetime64[us]"))

    @cached_property
    def levels(self) -> pd.DataFrame:
        """The corrected series: a row per scored day and response, as in ``levels.csv``."""
        return self._by_day("level", "level_sd", "baseline")

    @cached_property
    def changes(self) -> pd.DataFrame:
        """A row per step, change of drift or excursion, with the day on which it was raised."""
        rows = [
            (
                *(change.date, change.response, change.kind, change.onset),
                *(change.size, change.size - change.margin, change.size + change.margin),
                *(change.phase, change.sentence),
            )
            for change in self.change_list
        ]
        frame = pd.DataFrame(rows, columns=CHANGE_COLUMNS)
        return frame.astype(dict.fromkeys(("date", "onset"), "datetime64[us]"))

    @cached_property
    def incidents(self) -> pd.DataFrame:
        """A row per thing that happened, with the evidence of all charts and responses."""
        return incident_frame(self.incident_list)

    def eigenvalues(self, response: str | None = None) -> pd.DataFrame:
        """ν at each ``covariate`` of the grid, which is empty if they do not depend on it."""
        fitted = self.model.response(response)
        values = {f"nu{k + 1}": v for k, v in enumerate(fitted.eigensystem.values.T)}
        return pd.DataFrame({"covariate": _grid(fitted), **values})

    def eigenfunctions(self, response: str | None = None) -> pd.DataFrame:
        """φ at each ``covariate`` of the grid and each ``hour``."""
        fitted = self.model.response(response)
        grid, hours = np.meshgrid(_grid(fitted), fitted.covariance.hours, indexing="ij")
        functions = np.moveaxis(fitted.eigensystem.functions, -1, 0)
        shapes = {f"phi{k + 1}": phi.ravel() for k, phi in enumerate(functions)}
        return pd.DataFrame({"covariate": grid.ravel(), "hour": hours.ravel(), **shapes})

    def summary(self) -> dict[str, Any]:
        """The contents of ``summary.json``: the settings used and the main figures."""
        model, chart, limit = self.model, self.chart, self.model.limits[-1]
        scored = chart["t2"].notna()
        return {
            "version": __version__,
            "settings": model.settings.to_json(),
            "first_day": str(chart["date"].iloc[0].date()),
            "last_day": str(chart["date"].iloc[-1].date()),
            "clock": self.table.clock,
            "scored_days": {
                f"phase{k}": int((scored & (chart["phase"] == k)).sum()) for k in (1, 2)
            },
            "limit": limit.value,
            "limit_interval": list(limit.interval) or None,
            "block_length": limit.block_length,
            "alarms": alarm_counts(chart, model.settings),
            "episodes": len(self.episode_list),
            "responses": {fitted.name: self._figures(fitted) for fitted in model.responses},
            "responses_left_out": model.failures,
            "trust": [statement.to_json() for statement in self.trust],
            "data_warnings": [finding.text for finding in self.findings],
            "changes": len(self.change_list),
            "incidents": len(self.incident_list),
        }

    # The members below serve the dashboard and the report, and are not public API.

    @property
    def run(self) -> Run:
        """The charts of the newest model."""
        return self._runs[-1]

    @property
    def temperature_unit(self) -> str:
        return self.table.units.get(self.model.settings.covariate or "", "")

    def run_on(self, date: dt.date) -> Run:
        """The charts of the model that is in charge of ``date``."""
        return self._runs[self._era(date)]

    @cached_property
    def episode_list(self) -> list[Episode]:
        return [episode for run in self._runs for episode in find_episodes(run)]

    @property
    def corrected(self) -> dict[str, CorrectedSeries]:
        """The corrected series under the newest model."""
        return self._corrected[-1]

    @cached_property
    def rates(self) -> pd.DataFrame:
        """The baseline's slope per year, as it was known on each day after Phase I."""
        return self._by_day("rate", "rate_sd").dropna(ignore_index=True)

    @cached_property
    def change_list(self) -> list[Change]:
        each = zip(self._runs, self._corrected, strict=True)
        return [
            c for run, corrected in each for c in find_changes(run, corrected, self.table.units)
        ]

    @cached_property
    def incident_list(self) -> list[Incident]:
        """In the order in which they were raised."""
        spacing = min(fitted.spacing_days for fitted in self.model.responses)
        return [
            incident
            for era, run in enumerate(self._runs)
            for incident in with_sensor_incidents(
                gather(self._signs(era), spacing, len(run.tracks)), run, self.table
            )
        ]

    def incident_on(self, date: dt.date) -> Incident | None:
        """The one just raised on ``date``, or else that of its episode, or one that spans it."""
        incidents = self.incident_list[::-1]
        raised = (i for i in incidents if date in (i.date, *(c.date for c in i.changes)))
        young = (
            i
            for i in incidents
            if i.clear and i.date <= date <= min(i.end or date, i.date + _YOUNG)
        )
        alarming = (i for i in incidents if any(e.start <= date <= e.end for e in i.episodes))
        spanning = (i for i in incidents if i.onset <= date <= i.last_sign)
        return next(chain(raised, young, alarming, spanning), None)

    def telling_day(self, incident: Incident) -> dt.date:
        """The day of the highest T² from when it was raised to its last sign, within two weeks."""
        last = min(incident.last_sign, incident.date + _YOUNG)
        t2 = self.chart.set_index("date")["t2"].loc[str(incident.date) : str(last)].dropna()
        return t2.idxmax().date() if len(t2) else incident.date

    def incidents_as_of(self, date: dt.date) -> list[Incident]:
        """As they stood at the end of ``date``."""
        if date not in self._earlier:
            table = replace(self.table, frame=self.table.frame.loc[: str(date)])
            models = self._models[: self._era(date) + 1]
            self._earlier[date] = Result(models, table, self._cache).incident_list
        return self._earlier[date]

    @cached_property
    def span(self) -> tuple[dt.date, dt.date]:
        """The first and last day on which a response is scored. Loads may begin long before."""
        return scored_span(self.chart)

    @cached_property
    def detection_limits(self) -> dict[str, DetectionLimit]:
        """What would raise an incident now, by response."""
        return {
            name: detection_limit(
                self.run, name, series, self._cycles[-1].get(name), self._mewma_steps[name]
            )
            for name, series in self.corrected.items()
        }

    @cached_property
    def trust(self) -> list[Finding]:
        run, units = self.run, self.table.units
        about_sensors = [*blindness(run, units), *sensor_statements(run, self.table)]
        return [*trust_statements(run, self.corrected, self.table), *about_sensors]

    @cached_property
    def cautions(self) -> list[Caution]:
        """The warnings of `trust` and `findings`, gravest first."""
        # Loads are often logged from long before the first gauge.
        start = pd.Timestamp(self.span[0] + dt.timedelta(1))
        found = [f for f in self.findings if not (f.code == "gap" and f.end and f.end <= start)]
        return ranked_cautions([*self.trust, *found])

    @cached_property
    def findings(self) -> list[CheckFinding]:
        """What the data check says about the columns in use."""
        settings, frame = self.model.settings, self.table.frame
        used = [name for name in frame if name in (*settings.responses, *settings.covariates)]
        judged = (*self.run.tracks, *settings.inputs)
        return list(self._cache(_check_columns, self.table, used, judged, self.run.faults))

    def explain(self, date: dt.date | str, response: str | None = None) -> Explanation:
        """Explain a day, by default for the response most to blame."""
        day = as_date(date, "The day")
        first, last = (stamp.date() for stamp in self.chart["date"].iloc[[0, -1]])
        if not first <= day <= last:
            raise InputError(f"{day} is outside the record. Choose a day from {first} to {last}.")
        run = self.run_on(day)
        episode = next((e for e in self.episode_list if e.start <= day <= e.end), None)
        if response is None or response not in run.tracks:
            response = episode.responses[0] if episode else next(iter(run.tracks))
        unit = self.table.units.get(response, "")
        return explain(run, response, day, episode, unit=unit, findings=self.findings)

    @cached_property
    def _corrected(self) -> list[dict[str, CorrectedSeries]]:
        return [correct_run(run, self.table, self._cache) for run in self._runs]

    @cached_property
    def _cycles(self) -> list[dict[str, WatchedCycle]]:
        return [watch_cycles(run, self._cache) for run in self._runs]

    @cached_property
    def _mewma_steps(self) -> dict[str, dict[str, float]]:
        return {name: smallest_steps(self.model, name) for name in self.run.tracks}

    def _explained(self, episode: Episode) -> Explanation:
        if episode not in self._explanations:
            self._explanations[episode] = self.explain(episode.peak)
        return self._explanations[episode]

    def _signs(self, era: int) -> list[Sign]:
        """What each source of incidents finds under one model."""
        run, corrected, cycles = self._runs[era], self._corrected[era], self._cycles[era]
        units = self.table.units
        return [
            *level_signs(find_changes(run, corrected, units), corrected, units),
            *cycle_signs(run, cycles, corrected, self.temperature_unit),
            *episode_signs(run, find_episodes(run), self._explained, corrected, units),
            *residual_signs(run),
        ]

    def _era(self, date: dt.date) -> int:
        return sum(start is not None and start <= date for start in self._handovers)

    def _by_day(self, *columns: str) -> pd.DataFrame:
        parts = [
            pd.DataFrame(
                {"date": series.dates.astype("datetime64[us]"), "response": name}
                | {column: getattr(series, column) for column in columns}
            )
            for corrected in self._corrected
            for name, series in corrected.items()
        ]
        return pd.concat(parts).sort_values("date", kind="stable", ignore_index=True)

    def _joined(self, chart_of: Callable[[Run], pd.DataFrame | None]) -> pd.DataFrame:
        parts = [
            chart[chart["date"] >= pd.Timestamp(start)] if start else chart
            for run, start in zip(self._runs, [None, *self._handovers], strict=True)
            if (chart := chart_of(run)) is not None
        ]
        widest = max(parts, key=lambda part: part.shape[1]).columns
        joined = pd.concat(parts, ignore_index=True)
        return joined[[*widest, *joined.columns.difference(widest)]]

    def _figures(self, fitted: ResponseModel) -> dict[str, Any]:
        chart, system = self.response_chart(fitted.name), fitted.eigensystem
        covariance, series = fitted.covariance, self.corrected[fitted.name]
        curved = fitted.driver.active and not fitted.sparse
        drift, margin = series.drift.size, INTERVAL_Z * series.drift.sd
        return {
            "training_days": len(fitted.reference.dates),
            "r_squared": fitted.mean.r_squared,
            "half_life_hours": fitted.half_life_hours,
            "covariate_range": [fitted.driver.low, fitted.driver.high],
            "bandwidth_hours": None if fitted.sparse else covariance.bandwidth_hours,
            "bandwidth_covariate": covariance.bandwidth_covariate if curved else None,
            "components": system.components,
            "explained_variance": system.explained,
            "noise_sd": fitted.noise_sd,
            "limit": self.model.response_limit(fitted.name).value,
            "alarms": int(chart["alarm"].sum()),
            "residual_alarms": int(chart["residual_alarm"].sum()),
            "smallest_step": self._mewma_steps[fitted.name],
            "smallest_step_now": self.detection_limits[fitted.name].smallest_step,
            "smallest_step_usual": self.detection_limits[fitted.name].usual_step,
            "drift_per_year": drift,
            "drift_interval": [drift - margin, drift + margin],
            "distance_from_phase1": series.distance.size,
            "net_movement": series.net,
            "lasting_steps": series.lasting_steps,
            "present_rate_per_year": series.present_rate.size if series.present_rate else None,
        }


def _check_columns(
    table: Table, names: list[str], judged: tuple[str, ...], faults: list[SensorFault]
) -> tuple[CheckFinding, ...]:
    return check_table(replace(table, frame=table.frame[names]), None, judged, faults)


def _grid(fitted: ResponseModel) -> np.ndarray:
    return fitted.covariance.grid if fitted.driver.active else np.array([np.nan])
