"""Alarms on the KW51 railway bridge under several settings.

python -m benchmarks.kw51 kw51_mode6_hourly.csv
"""

import argparse
from dataclasses import replace

import cdfpca_core
from benchmarks.choices import held_out_r_squared
from benchmarks.records import print_table
from cdfpca_core.pipeline.fitting import fit_model
from cdfpca_core.settings import Settings

STANDARD = Settings(
    responses=("mode6_hz",), covariate="steel_temperature_c", phase1_end="2019-04-18"
)


def figures(table, settings):
    model = fit_model(table, settings)
    chart = cdfpca_core.monitor(model, table).chart.set_index("date").dropna(subset="t2")
    alarm = chart["alarm"]
    return {
        "Held-out R²": f"{held_out_r_squared(table, settings):.2f}",
        "Limit": f"{model.control_limit:.1f}",
        "Phase I": alarm[:"2019-04-18"].sum(),
        "Before the works": alarm["2019-04-19":"2019-05-14"].sum(),
        "First in the works": alarm["2019-05-15":].idxmax().date(),
        "From July": f"{alarm['2019-07-01':].sum()} of {len(alarm['2019-07-01':])}",
    }


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("file")
    table = cdfpca_core.read(parser.parse_args().file)
    in_time, in_z = fit_model(table, STANDARD).response().search.best
    changes = {
        "Default": {},
        "Time bandwidth halved": {"bandwidth_hours": in_time / 2},
        "Time bandwidth doubled": {"bandwidth_hours": in_time * 2},
        "Temperature bandwidth halved": {"bandwidth_covariate": in_z / 2},
        "Temperature bandwidth doubled": {"bandwidth_covariate": in_z * 2},
        "Phase I cleaned": {"clean_phase1": True},
        "Mixed-model refit": {"mean_refit": True},
        "Thermal memory": {"thermal_memory": True},
        "Spline estimator": {"estimator": "spline"},
        "As published": {"calibration": "paper"},
        "As published, with the refit": {"calibration": "paper", "mean_refit": True},
        "CAFDA": {"method": "cafda"},
        "CAFDA, with the refit": {"method": "cafda", "mean_refit": True},
    }
    rows = [{"Settings": n} | figures(table, replace(STANDARD, **c)) for n, c in changes.items()]
    print_table(f"Alarm days; cross-validated bandwidths {in_time:g} h and {in_z:g} °C", rows)


if __name__ == "__main__":
    main()
