"""Where the data of each benchmark task lies within the data folder."""

from pathlib import Path

from gfs import datasets
from gfs.datasets import Task

LOCATIONS = {
    "forth": "forth_trace",
    "geotec3": "geotec",
    "geotec5": "geotec",
    "hapt-own": "hapt_users_01_20.zip",
    "hapt-cross": "hapt_users_01_20.zip",
    "hapt-six": "hapt_users_01_20.zip",
}


def load_task(name: str, data_dir: str | Path | None = None) -> Task:
    """Load a task from its usual place in `data_dir`, or else from anywhere within it."""
    if data_dir is not None and name in LOCATIONS:
        usual = Path(data_dir) / LOCATIONS[name]
        return datasets.load_task(name, usual if usual.exists() else data_dir)
    return datasets.load_task(name)
