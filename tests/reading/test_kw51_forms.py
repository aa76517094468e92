"""The KW51 record, saved again in other forms, gives the chart of the original."""

from functools import partial

import numpy as np
import pandas as pd
import pytest

import cdfpca_core
from tests.reading.files import archive, assert_holds, read
from tests.reading.forms import (
    CLUTTER,
    TIME_FORMS,
    Form,
    write,
    write_matlab,
    write_parquet,
    write_workbook,
)

RESPONSE, TEMPERATURE = "mode6_hz", "steel_temperature_c"
# The forms are independent, so each file tries several of them.
TEXTS = {
    "bom-crlf-title": Form(encoding="utf-8-sig", line_end="\r\n", clutter=("title",)),
    "utf-16-tabs": Form(encoding="utf-16", delimiter="\t", clutter=("title", "blanks")),
    "cp1252-decimal-comma": Form(encoding="cp1252", delimiter=";", decimal=",", clutter=CLUTTER),
    "spaces-cr-gzip": Form(delimiter=" ", line_end="\r", packing="gzip"),
    "quoted-comma-zip": Form(decimal=",", thousands=".", packing="zip"),
    **{name: Form(time=name) for name in TIME_FORMS[1:]},
}
WRITERS = {
    **{name: partial(write, form=form) for name, form in TEXTS.items()},
    **{f"xlsx-{t}": partial(write_workbook, time=t) for t in ("cells", "two-cells", "serials")},
    "parquet": write_parquet,
    "long": lambda frame: frame.melt(ignore_index=False, var_name="channel").to_csv(),
    "capitals": lambda frame: frame.rename(
        columns=lambda name: f" {name.upper().replace('_', ' ')} "
    ).to_csv(),
}


@pytest.fixture(scope="module")
def original(kw51_path):
    return pd.read_csv(kw51_path, index_col=0, parse_dates=True)


@pytest.fixture(scope="module")
def charted(kw51_path):
    table = cdfpca_core.read(kw51_path)
    model = cdfpca_core.fit(
        table, response=RESPONSE, covariate=TEMPERATURE, phase1_end="2019-04-18"
    )
    return model, cdfpca_core.monitor(model, table).chart


def test_the_original_is_read_as_pandas_reads_it(kw51_path, original):
    table = cdfpca_core.read(kw51_path)
    assert_holds(table, original)
    assert table.units == {RESPONSE: "Hz", TEMPERATURE: "°C"}


@pytest.mark.parametrize("form", WRITERS)
def test_another_form_gives_the_same_chart(form, original, charted):
    table = read(WRITERS[form](original))
    assert_holds(table, original, [table.resolve(RESPONSE), table.resolve(TEMPERATURE)])
    model, chart = charted
    pd.testing.assert_frame_equal(cdfpca_core.monitor(model, table).chart, chart)


def test_monthly_pieces_and_a_temperature_file_give_the_same_chart(original, charted):
    months = original[[RESPONSE]].groupby(original.index.to_period("M"))
    table = read(*(month.to_csv() for _, month in months), original[[TEMPERATURE]].to_csv())
    model, chart = charted
    pd.testing.assert_frame_equal(cdfpca_core.monitor(model, table).chart, chart)


def test_the_layout_of_the_download_gives_the_same_readings(original):
    hourly = original.asfreq("h")
    frequencies, weather = np.full((len(hourly), 14), np.nan), np.full((len(hourly), 2), 50.0)
    frequencies[:, 5], weather[:, 0] = hourly[RESPONSE], hourly[TEMPERATURE]
    mat = write_matlab(hourly.index, frequencies, weather, ["tBD31A", "rhBD31A"])
    table = read(archive({"trackedmodes/trackedmodes.mat": mat}))
    assert_holds(table, hourly, ["f6", "tBD31A"])
