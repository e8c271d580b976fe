"""What the benchmarks share: a stopwatch, a peak-memory probe, and the line that each result takes."""

import json
import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path

ROOT = Path(__file__).parents[1]
COMMAND = [sys.executable, "-m", "fdtpipe"]


def seconds(work: Callable[[], object], repeats: int = 3) -> float:
    """The shortest of a few runs."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


def quietly(*command: object) -> None:
    subprocess.run(list(map(str, command)), check=True, capture_output=True)


def in_new_process(module: str, setup: str, work: str) -> tuple[float, float, float]:
    """The seconds that `work` takes, the process's peak memory in MB, and how much of that came with `work`."""
    code = f"""
import json, re, time
from pathlib import Path
from {module} import *
def peak(): return int(re.search(r"VmHWM:\\s*(\\d+)", Path("/proc/self/status").read_text())[1]) / 1024
{setup}
before, start = peak(), time.perf_counter()
{work}
print(json.dumps([time.perf_counter() - start, peak(), peak() - before]))
"""
    output = subprocess.run([sys.executable, "-c", code], cwd=ROOT / "scripts", check=True, stdout=subprocess.PIPE)
    return tuple(json.loads(output.stdout.splitlines()[-1]))


def compare(what: str, ours: float, peer: str, theirs: float) -> None:
    print(f"{what}: {ours:.3g} s; {peer}: {theirs:.3g} s; ratio {ours / theirs:.3g}", flush=True)
