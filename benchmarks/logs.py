"""The time and memory that a large synthetic outage log takes. Run: python benchmarks/logs.py [ROWS]"""

import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.csv

PER_UNIT = 100


def write_log(path: Path, rows: int) -> None:
    units = rows // PER_UNIT
    spells = np.random.default_rng(0).exponential(np.tile([700 * 3600, 8 * 3600], (units, PER_UNIT)))
    moments = np.datetime64("2015-01-01") + spells.cumsum(axis=1).astype("timedelta64[s]")
    names = np.repeat([f"P-{unit}" for unit in range(units)], PER_UNIT)
    table = pa.table({"Asset": names, "Failed at": moments[:, ::2].ravel(), "Restored at": moments[:, 1::2].ravel()})
    pyarrow.csv.write_csv(table, path, pyarrow.csv.WriteOptions(quoting_style="none"))


def main(rows: int) -> None:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "outages.csv"
        write_log(path, rows)
        flags = ["--fleet-size", str(rows // PER_UNIT), "--window", "2015-01-01", "2020-01-01"]
        start = time.perf_counter()
        subprocess.run([sys.executable, "-m", "bayesrel", "fit", str(path), *flags], check=True)
        seconds, peak = time.perf_counter() - start, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss
        print(f"{rows:,} rows, {path.stat().st_size / 1e6:.0f} MB: {seconds:.0f} s, {peak / 1e6:.1f} GB at the peak")


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 10_000_000)
