"""The whole deletion study beside a plain scikit-learn loop. Run: python scripts/bench_study.py"""

import tempfile
from pathlib import Path

from sklearn.tree import DecisionTreeClassifier
from timing import COMMAND, ROOT, compare, in_new_process, quietly, seconds

from fdtpipe.examples import copy_example
from fdtpipe.experiment.config import ExperimentSection
from fdtpipe.experiment.systems import KnownSystem
from fdtpipe.experiment.trials import deletions
from fdtpipe.pipeline.project import Project
from fdtpipe.system import all_vectors


def plain_loop(trials: list) -> int:
    wrong = 0
    for vectors, levels, masks in trials:
        for deleted in masks:
            tree = DecisionTreeClassifier().fit(vectors[~deleted], levels[~deleted])
            wrong += (tree.predict(vectors[deleted]) != levels[deleted]).sum()
    return wrong


def main() -> None:
    settings = ExperimentSection(systems=["any"])
    systems = [KnownSystem.of(Project.load(ROOT / "configs" / f"system{k}.toml"), settings) for k in (1, 2, 3)]
    trials = [
        (all_vectors(s.sizes), s.levels, deletions(0, s, k / 20, range(1000))) for s in systems for k in range(1, 19)
    ]
    with tempfile.TemporaryDirectory() as folder:
        config = copy_example("deletion_study", Path(folder))[0]
        command = [*COMMAND, "experiment", config, "--out", folder, "--restart"]
        ours = seconds(lambda: quietly(*command))
        alone = seconds(lambda: quietly(*command, "--jobs", 1))
        theirs = seconds(lambda: plain_loop(trials), 1)
        compare("The command", ours, "the plain loop", theirs)
        compare("The command with --jobs 1", alone, "the plain loop", theirs)
        for repeats in (1000, 10_000):
            config.write_text(config.read_text().replace("repeats = 1000\n", f"repeats = {repeats}\n"))
            work = f"run_study(Path({str(config)!r}), Path({folder!r}), restart=True)"
            print(f"{repeats} repeats: peak {in_new_process('fdtpipe.experiment.runner', '', work)[1]:.0f} MB")


if __name__ == "__main__":
    main()
