"""How long an expert waits for the next question, in a real interview's server.

python scripts/bench_interview.py [DATA] [ANSWERS]

DATA holds dexi/. Without it, a random hierarchy stands in for MASC.
"""

import re
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from urllib.parse import urlencode
from urllib.request import ProxyHandler, build_opener

import numpy as np
from bench_hierarchy import MASC, extra_trees, from_dexi
from timing import COMMAND, compare

from testbed.random_hierarchies import Generated, random_hierarchy

ANSWERS = 600


def interview(system: Generated, address: str, slips: float, count: int) -> list[float]:
    """The seconds from each answer to the next page. The expert answers at once, and keeps every contradiction.

    As in the browser, the figures are being worked out meanwhile.
    """
    opener = build_opener(ProxyHandler({}))
    rng = np.random.default_rng(0)
    waits = list[float]()

    def send(action: str, fields: dict[str, object] | None = None) -> str:
        with opener.open(address.replace("/?", f"/{action}?"), fields and urlencode(fields).encode()) as response:
            return response.read().decode()

    with ThreadPoolExecutor(1) as background:
        page = send("step")
        figures = background.submit(send, "figures")
        answered = 0
        while answered < count and (form := re.search('<form action="(answer|keep)"(.*?)</form>', page, re.DOTALL)):
            fields = dict(re.findall(r'type="hidden" name="(\w+)" value="(.*?)"', form[2]))
            if form[1] == "answer":
                part = int(fields["part"])
                answered = answered + 1
                level = system.tables[part - system.n][tuple(map(int, fields["vector"].split(",")))]
                fields["level"] = np.clip(
                    level + rng.choice([-1, 1]) * (rng.random() < slips), 0, system.sizes[part] - 1
                )
            start = time.perf_counter()
            send(form[1], fields)
            page = send("step")
            waits.append(time.perf_counter() - start)
            if figures.done():
                figures.result()
                figures = background.submit(send, "figures")
    return waits


def main(data: Path | None = None, count: int = ANSWERS) -> None:
    system = from_dexi(data / "dexi" / MASC) if data else random_hierarchy(39, 1000, "assessment")
    peer = extra_trees(system)
    for expert, slips in (("a flawless expert", 0), ("one who slips in 10%", 0.1)):
        with tempfile.TemporaryDirectory() as folder:
            config = system.write_config(Path(folder) / "system.toml", False, '[model]\nkind = "coherent"')
            with subprocess.Popen([*COMMAND, "interview", config, "--no-browser"], stdout=subprocess.PIPE) as server:
                try:
                    waits = interview(system, server.stdout.readline().decode().strip(), slips, count)
                finally:
                    server.kill()
        for what, share in (("median", 0.5), ("95th percentile", 0.95), ("longest", 1)):
            compare(f"{expert}, {what} of {len(waits)} waits", np.quantile(waits, share), "extra trees", peer)


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:2]), *map(int, sys.argv[2:]))
