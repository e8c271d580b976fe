"""What ten times the input costs each reader, in time and in memory. Run: python scripts/bench_input.py"""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from timing import in_new_process

from fdtpipe import StructureFunction
from fdtpipe.repository.reading import read_repository
from fdtpipe.sheets.table import Reading
from fdtpipe.system import System

SMALL = {"csv": 100_000, "parquet": 100_000, "xlsx": 5_000, "formula": 2_000, "pla": 20_000, "xml": 2_000}


def write(path: Path, size: int) -> None:
    """`size` rows, cubes or components."""
    rng = np.random.default_rng(0)
    table = pd.DataFrame(rng.integers(0, 3, (size, 11)), columns=[*(f"x{i + 1}" for i in range(10)), "phi"])
    pairs = [(f"x{k}", f"x{k + 1}") for k in range(0, size, 2)]
    match path.suffix:
        case ".csv" | ".parquet" | ".xlsx":
            getattr(table, f"to_{path.suffix[1:].replace('xlsx', 'excel')}")(path, index=False)
        case ".formula":
            path.write_text(f"min({', '.join(f'max({a}, {b})' for a, b in pairs)})")
        case ".pla":
            path.write_text(".i 20\n.o 1\n" + "".join(f"{cube:020b} 1\n" for cube in rng.integers(2**20, size=size)))
        case ".xml":
            gates = "".join(f'<and><event name="{a}"/><event name="{b}"/></and>' for a, b in pairs)
            events = "".join(
                f'<define-basic-event name="x{k}"><float value="0.01"/></define-basic-event>' for k in range(size)
            )
            path.write_text(f'<opsa-mef><define-gate name="top"><or>{gates}</or></define-gate>{events}</opsa-mef>')


def read(path: Path) -> object:
    if path.suffix == ".formula":
        return StructureFunction.from_formula(path.read_text(), {f"x{k}": 2 for k in range(int(path.stem))})
    if path.suffix in (".pla", ".xml"):
        return (StructureFunction.from_pla if path.suffix == ".pla" else StructureFunction.from_open_psa)(path)
    return read_repository([(path, Reading())], System.of([3] * 10, 3))


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        for kind, size in SMALL.items():
            warm, *paths = (Path(folder, f"{count}.{kind}") for count in (size // 10, size, 10 * size))
            for path in (warm, *paths):
                write(path, int(path.stem))
            read(warm)  # Fills the cache of compiled code.
            small, large = (
                in_new_process("bench_input", f"read(Path({str(warm)!r}))", f"read(Path({str(path)!r}))")
                for path in paths
            )
            print(
                f"{kind}, {size:,} to {10 * size:,}: {small[0]:.2g} to {large[0]:.2g} s (x{large[0] / small[0]:.1f}), "
                f"+{small[2]:.0f} to +{large[2]:.0f} MB (x{large[2] / max(small[2], 1):.1f})",
                flush=True,
            )


if __name__ == "__main__":
    main()
