"""Input past a stated limit is refused, by a process whose memory and processor time are capped."""

import io
import json
import sys
import zipfile

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from fdtpipe import StructureFunction
from tests.support.commands import python
from tests.support.inputs import write_config
from tests.support.sheet_files import workbook

CAPPED = """
import json, resource
from click.testing import CliRunner
resource.setrlimit(resource.RLIMIT_DATA, (2 * 2**30, 2 * 2**30))
resource.setrlimit(resource.RLIMIT_CPU, (120, 120))
from fdtpipe.cli import main
results = {name: CliRunner().invoke(main, ["run", name + ".toml"], catch_exceptions=False) for name in %r}
print(json.dumps({name: [result.exit_code, result.stderr] for name, result in results.items()}))
"""
EXPECTED = {
    "bytes": "bytes in the file: 300,000,000, and the limit is 268,435,456",
    "rows": "rows: 2,000,001, and the limit is 2,000,000",
    "columns": "columns: 200,001, and the limit is 100,000",
    "workbook": "bytes in the unpacked workbook",
    "parquet": "rows: 3,000,000",
    "parquet_text": "bytes once unpacked",
    "components": "components: 20,001, and the limit is 20,000",
    "states": "states: 1,000,000,000, and the limit is 256",
    "levels": "levels: 1,000,000,000, and the limit is 10,000",
    "nesting": "nested deeper than the limit of 10,000",
    "nodes": "passed the limit of 5,000,000 nodes",
}


def bomb():
    file = io.BytesIO(workbook([["x1", "phi"]]))
    with (
        zipfile.ZipFile(file, "a", zipfile.ZIP_DEFLATED, compresslevel=1) as archive,
        archive.open("xl/more.xml", "w") as part,
    ):
        for _ in range(300):
            part.write(bytes(2**20))
    return file.getvalue()


@pytest.mark.skipif(sys.platform != "linux", reason="the caps are Linux's")
def test_refusals_under_a_cap(here):
    StructureFunction.from_formula("a + b", {"a": 2, "b": 2})  # Compiling is not what the cap is for.
    with (here / "bytes").open("wb") as file:
        file.truncate(300_000_000)
    (here / "rows").write_text("x1,phi\n" + "0,1\n" * 3_000_000)
    (here / "columns").write_text("x1,phi\n" + "0," * 200_000 + "1\n")
    (here / "workbook").write_bytes(bomb())
    pq.write_table(pa.table({"x1": pa.repeat(0, 3_000_000), "phi": pa.repeat(1, 3_000_000)}), here / "parquet")
    long = pa.DictionaryArray.from_arrays(pa.repeat(0, 100_000), ["x" * 100_000])
    pq.write_table(pa.table({"x1": long, "phi": pa.repeat(1, 100_000)}), here / "parquet_text", store_schema=False)
    for name in ("bytes", "rows", "columns", "workbook", "parquet", "parquet_text"):
        write_config(here, [2], 2, f'[repository]\npath = "{name}"', name=name)
    knapsack = " + ".join(f"{pow(7, k, 9_999_991)} * x{k}" for k in range(1, 61))
    for name, states, levels, formula in [
        ("components", [2] * 20_001, 2, "x1"),
        ("states", [10**9], 2, "x1"),
        ("levels", [2], 10**9, "x1"),
        ("nesting", [2], 2, "(" * 500_000 + "x1" + ")" * 500_000),
        ("nodes", [2] * 60, 2, f"{knapsack} > 100000000"),
    ]:
        write_config(here, states, levels, f'[structure]\nformula = "{formula}"', name=name)
    results = json.loads(python(CAPPED % list(EXPECTED)))
    assert {
        name: (status, EXPECTED[name] in text or text) for name, (status, text) in results.items()
    } == dict.fromkeys(EXPECTED, (2, True))
