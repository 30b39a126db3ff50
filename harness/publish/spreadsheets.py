"""CSV files that are safe to open in a spreadsheet."""

import numpy as np
import pandas as pd
import xarray as xr

from sigmalab.harness.publish.tidy import tidy

#: The measures that a summary has columns for even if they are empty.
_ALWAYS = {"coverage", "bias", "mse", "half_length"}


def inert(text: str) -> str:
    """Return text that a spreadsheet will not run as a formula."""
    return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) else text


def summary_csv(result: xr.Dataset) -> str:
    """Return every measure at full precision, without the columns that are empty throughout."""
    frame = tidy(result)
    empty = [column for column in frame if frame[column].isna().all()]
    frame = frame.drop(columns=[column for column in empty if column.removesuffix("_mcse") not in _ALWAYS])
    for column in frame:
        if not pd.api.types.is_numeric_dtype(frame[column]):
            numeric = np.isfinite(pd.to_numeric(frame[column], errors="coerce"))
            frame[column] = frame[column].where(numeric, frame[column].map(inert))
    return str(frame.to_csv(index=False, lineterminator="\n"))
