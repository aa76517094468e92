"""Tables as CSV that is safe to open in a spreadsheet."""

import numpy as np
import pandas as pd

from cdfpca_core.record.formulas import plain_text


def to_csv(frame: pd.DataFrame) -> str:
    """CSV with ISO times and numbers at full precision. The index is written if it has a name."""
    if any(name is not None for name in frame.index.names):
        frame = frame.reset_index(allow_duplicates=True)
    cells = pd.DataFrame({k: _cells(column) for k, (_, column) in enumerate(frame.items())})
    header = [plain_text(str(name)) for name in frame.columns]
    return cells.to_csv(index=False, header=header, lineterminator="\n")


def _cells(column: pd.Series) -> pd.Series:
    column = column.reset_index(drop=True)
    if pd.api.types.is_datetime64_dtype(column):
        times = column.to_numpy()
        known = times[~np.isnat(times)]
        unit = next((u for u in ("D", "s") if (known == known.astype(f"M8[{u}]")).all()), "us")
        if unit == "D" and column.name == "timestamp":
            unit = "s"
        return pd.Series(times.astype(f"M8[{unit}]").astype(str)).where(column.notna())
    if pd.api.types.is_numeric_dtype(column):
        return column
    # The csv module leaves a lone carriage return unquoted, where it would start a new row.
    return column.astype(object).map(plain_text).replace("\r\n?", "\n", regex=True)
