"""The tables of a comparison or a sweep, on disk."""

from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa

from ...agents.storage.parts import opened
from ...agents.storage.run_folder import write_atomically
from ...scenarios.atomic import replacing
from ...scenarios.tables.csv_export import write_csv


def save_parquet(frame: pd.DataFrame, path: Path) -> None:
    if max(frame.get("seed", ()), default=0) > np.iinfo(np.uint64).max:  # NumPy advises 128 bits; Parquet holds 64
        frame = frame.assign(seed=frame["seed"].map(str))
    write_atomically(path, pa.Table.from_pandas(frame, preserve_index=False))


def load_parquet(path: Path) -> pd.DataFrame:
    with opened(path) as file:
        frame = pd.read_parquet(file)
    if "seed" in frame and not pd.api.types.is_numeric_dtype(frame["seed"]):
        frame["seed"] = pd.Series([int(seed) for seed in frame["seed"]], dtype=object)
    return frame


def save_csv(frame: pd.DataFrame, path: Path) -> None:
    with replacing(path) as partial:
        write_csv(frame, partial)
