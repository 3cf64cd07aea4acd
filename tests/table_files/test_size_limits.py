import gzip
import subprocess
import sys

import numpy as np
import openpyxl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from fastbalance.tables.files.unpack import MOST_CELLS, MOST_UNPACKED_BYTES

# The cap leaves 600 MB beyond the imports, and each file would need several times that.
READ_UNDER_A_CAP = """
import resource, sys
import pandas, pyarrow.dataset, python_calamine
import fastbalance as fb
in_use = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (in_use + 600_000_000,) * 2)
for path in sys.argv[1:]:
    try:
        fb.read_table(path)
    except fb.InputError as error:
        print(error)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="the memory cap is Linux's")
def test_oversized_files_are_refused_within_a_memory_cap(tmp_path):
    piece = b"1" * 10**7
    (tmp_path / "a.csv.gz").write_bytes(gzip.compress(piece) * (MOST_UNPACKED_BYTES // 10**7 + 1))
    with (tmp_path / "b.csv").open("wb") as sparse:
        sparse.truncate(MOST_UNPACKED_BYTES + 1)
    book = openpyxl.Workbook()
    book.active["A1"], book.active["XFD1048576"] = "name", "a stray cell"
    book.save(tmp_path / "c.xlsx")
    (folder := tmp_path / "d").mkdir()
    pq.write_table(pa.table({"x": np.zeros(MOST_CELLS // 100, np.int64)}), folder / "0.parquet")
    for copy in range(1, 101):
        (folder / f"{copy}.parquet").write_bytes((folder / "0.parquet").read_bytes())

    command = [sys.executable, "-c", READ_UNDER_A_CAP, *sorted(tmp_path.iterdir())]
    run = subprocess.run(command, capture_output=True, text=True, timeout=120)
    assert run.returncode == 0, run.stderr
    units = ("once unpacked", "once unpacked", "cells in one sheet", "cells in memory")
    for unit, message in zip(units, run.stdout.splitlines(), strict=True):
        assert f"{unit}, and the limit is" in message
