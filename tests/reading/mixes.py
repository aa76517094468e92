"""Simulated records in random mixes of awkward forms, with the series that a reader must find."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

# The names of each part of a time in several languages. The last row is no known language.
PART_NAMES = (
    "Year Month Day Hour Minute DOY Date Time Period",
    "Jahr Monat Tag Stunde Minute Tagnummer Datum Zeit Intervall",
    "Vuosi Kk Pv Tunti Minuutti Vrk Pvm Klo Jakso",
    "Rok Miesiąc Dzień Godzina Minuta Doba Data Czas Okres",
    "Año Mes Día Hora Minuto Juliano Fecha Hora Periodo",
    "Év Hó Nap Óra Perc Sorszám Dátum Idő Szakasz",
    "q1 q2 q3 q4 q5 q6 q7 q8 q9",
)
_PARTS = "YmdHMjDTP"
TIME_LAYOUTS = (
    *("S", "S", "S", "S", "D T", "T D", "D H M", "D hhmm", "D 2400", "C hhmm", "C H M", "X hhmm"),
    *("Y m d H M", "d m Y H M", "m d Y H M", "Y j hhmm", "Y j 2400", "Y j H M", "Y j m d H M"),
    *("Y m d j H M", "Y m d T", "d m Y T", "Y m d hhmm", "D decimal", "D minutes", "D seconds"),
    *("C:hhmm", "Y j decimal", "D hhmmss"),
)
HOURLY_LAYOUTS = ("D H", "D 1-24", "C H", "C 1-24", "Y m d H", "Y j H", "H D", "Y m d 1-24")
PERIOD_LAYOUTS = ("D P", "X P", "Y m d P", "D P0")
PREAMBLES = {
    "title": [["Monitoring of the north pier"]],
    "prose": [
        ["The readings below, taken on 3 piers, are provisional."],
        ["Columns 1 to 5: time, then 2 readings; see page 12"],
        [""],
    ],
    "pairs": [["Site:", "North"], ["Serial:", "20117"], ["Time zone:", "UTC"], ["Gain:", "1.5"]],
    "table": [
        ["Source", "Site", "City", "Latitude", "Longitude", "Time Zone", "Height", "Unit", "Make"],
        ["MODEL", "1234", "-", "50.1", "4.2", "1", "20", "c", "1.0"],
    ],
    "settings": [
        *(["##", "Axis", str(k), name, "clRed", "FALSE"] for k, name in enumerate("UVWXYZ")),
        ["##", "Recorder", "1", "Unit X"],
    ],
    "ini": [["[Channel 1]"], ["Identification =PRESSURE"], ["Range =17.5 m"], ["[Data]"], ["48"]],
}


@dataclass
class Mix:
    """``series`` are the readings by name; ``named`` says whether the file shows those names."""

    text: str
    series: dict[str, pd.Series]
    named: bool
    forms: list[str] = field(default_factory=list)


def pick(rng, *choices):
    return choices[rng.integers(len(choices))]


def random_mix(rng):
    minutes = pick(rng, 10, 15, 30, 60, 60, 60, 180, 360)
    layout = pick(
        rng,
        *TIME_LAYOUTS,
        *(HOURLY_LAYOUTS * 2 if minutes >= 60 else PERIOD_LAYOUTS * 2),
    )
    times = _times(rng, minutes)
    delimiter = pick(rng, ",", ",", ";", "\t", " ")
    named, shape = rng.random() < 0.65, pick(rng, *["wide"] * 3, "long", "in turn", "blocks")
    shape = "wide" if shape == "in turn" and layout != "S" else shape
    names, rows, series = _table(rng, times, layout, shape, minutes)
    forms = [f"{minutes} min", layout, shape, repr(delimiter), str(names) if named else "nameless"]
    if shape == "wide" and not named and layout.startswith("Y j") and rng.random() < 0.7:
        rows = _with_daily_array(rows, len(layout.split()))
        forms.append("arrays")
    if mishap := pick(rng, None, None, None, _torn, _joined, _footer, _second_header):
        rows = mishap(rng, rows, names, series)
        forms.append(mishap.__name__)
    above = [kind for kind in PREAMBLES if rng.random() < 0.12]
    lines = [row for kind in above for row in PREAMBLES[kind]] + ([names] if named else []) + rows
    text = "".join(delimiter.join(row) + "\n" for row in lines)
    return Mix(text, series, named, forms + above)


def _times(rng, minutes):
    day = pd.Timestamp(
        int(rng.integers(1998, 2035)), pick(rng, 1, 1, 2, 7, 12), pick(rng, 1, 12, 27)
    )
    start = day + pd.Timedelta(minutes=minutes) * int(pick(rng, 0, rng.integers(24)))
    count = max(int(pick(rng, 2.2, 3, 7) * 1440 / minutes), 40)
    times = pd.date_range(start, periods=min(count, 330), freq=f"{minutes}min", unit="us")
    return times[rng.random(len(times)) >= pick(rng, 0, 0, 0.15)]


def _readings(rng, times, level, swing, decimals):
    cycle = np.sin((times.hour + times.minute / 60 - 9) / 24 * 2 * np.pi).to_numpy()
    drift = rng.normal(0, swing / 20, len(times)).cumsum()
    values = np.round(level + swing * cycle + drift, decimals) + 0.0
    return pd.Series(np.where(np.isin(values, [-99, 999, -99.9, 999.9]), 0, values), index=times)


def _table(rng, times, layout, shape, minutes):
    kinds = {"Strain": (810, 8, 2), "Lämpö": (9, 5, 1), "RH": (40, 12, 0), "Tenths": (30, 25, 0)}
    chosen = ["Strain", *rng.permutation(list(kinds)[1:])[: rng.integers(3)].tolist()]
    chosen = rng.permutation(chosen).tolist()
    ids = pick(rng, ["101", "102", "103"], ["1", "2"], ["A7", "B2", "C9"], ["10", "20", "30", "40"])
    ids = [""] if shape == "wide" else ids
    label = [] if shape == "wide" else [pick(rng, "Point", "Anturi", "Sensor", "z")]
    words = dict(zip(_PARTS, pick(rng, *PART_NAMES).split(), strict=True))
    first, series, rows = rng.random() < 0.5, {}, []
    for number, name in enumerate(ids):
        own = times + pd.Timedelta(seconds=20 * number * (shape == "in turn"))
        columns = [_time_cells(own, part, minutes, layout) for part in layout.split()]
        labels = [[name] * len(own)] if label else []
        columns = [*labels, *columns] if first else [*columns, *labels]
        for kind in chosen:
            level, swing, decimals = kinds[kind]
            values = _readings(rng, own, level + 200 * number * (kind == "Strain"), swing, decimals)
            series[f"{name} {kind}".strip()] = values
            columns.append([f"{value:.{decimals}f}" for value in values])
        rows += [
            (time, list(row)) for time, row in zip(own, zip(*columns, strict=True), strict=True)
        ]
    if shape != "blocks":
        rows.sort(key=lambda row: row[0])
    heads = [_part_name(part, words) for part in layout.split()]
    names = [*label, *heads] if first else [*heads, *label]
    return [*names, *chosen], [row for _, row in rows], series


def _part_name(part, words):
    aliases = {"S": "T", "C": "D", "X": "D", "C:hhmm": "T", "1-24": "H", "P0": "P"}
    return words.get(aliases.get(part, part), words["T"])


def _time_cells(times, part, minutes, layout):
    # Loggers that count to 24 or 2400 give midnight to the day before.
    closing = layout.endswith(("2400", "1-24"))
    days = (times - pd.Timedelta(seconds=int(closing))).normalize()
    since = ((times - days) // pd.Timedelta(minutes=1)).to_numpy()
    numbers = {
        "Y": days.year,
        "m": days.month,
        "d": days.day,
        "j": days.day_of_year,
        "X": (days - pd.Timestamp("1899-12-30")).days,
        "H": since // 60,
        "1-24": since // 60,
        "M": since % 60,
        "2400": since // 60 * 100 + since % 60,
        "P": since // minutes + 1,
        "P0": since // minutes,
        "minutes": since,
        "seconds": since * 60,
        "decimal": [f"{minute / 60:.3f}" for minute in since],
    }
    if part in numbers:
        return [str(number) for number in numbers[part]]
    if part in ("D", "C"):
        return list(days.strftime("%Y-%m-%d" if part == "D" else "%Y%m%d"))
    patterns = {"S": "%d.%m.%Y %H:%M:%S", "T": "%H:%M", "hhmm": "%H%M", "hhmmss": "%H%M%S"}
    return list(times.strftime(patterns.get(part, "%Y%m%d:%H%M")))


def _with_daily_array(rows, parts):
    mixed = []
    for number, row in enumerate(rows):
        if number and row[1] != rows[number - 1][1]:
            mixed.append(["24", *row[:parts], "12.6", "1406", "3.25", "523", "0.41", "1723"])
        mixed.append(["60", *row])
    return mixed


def _torn(rng, rows, names, series):
    """A further row that has lost its middle, and with it the end of its time."""
    at = int(rng.integers(len(rows)))
    return [*rows[:at], [rows[at][0][:7], "12.58"], *rows[at:]]


def _joined(rng, rows, names, series):
    """A further row that breaks off, with the next one written on behind it."""
    at = int(rng.integers(1, len(rows)))
    broken = [*rows[at][:-1], rows[at][-1][:1] + rows[at - 1][0], *rows[at - 1][1:]]
    return [*rows[:at], broken, *rows[at:]]


def _footer(rng, rows, names, series):
    end = max(values.index[-1] for values in series.values()) + pd.Timedelta(days=3)
    return [*rows, [""], [f"{end:%d.%m.%Y}", str(100_000 + len(rows))]]


def _second_header(rng, rows, names, series):
    """The last two columns change places, under other names."""
    at = int(rng.integers(5, len(rows) - 5))
    header = [*(f"{name}2" for name in names[:-2]), f"new_{names[-1]}", f"new_{names[-2]}"]
    return [*rows[:at], header, *([*row[:-2], row[-1], row[-2]] for row in rows[at:])]
