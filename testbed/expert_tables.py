"""Loads the Car Evaluation and Nursery tables of the UCI Machine Learning Repository, which are not shipped."""

from pathlib import Path

import numpy as np

from fdtpipe import StructureFunction

STATES = {  # In the order in which the evaluation rises.
    "car": {
        "buying": "vhigh high med low",
        "maint": "vhigh high med low",
        "doors": "2 3 4 5more",
        "persons": "2 4 more",
        "lug_boot": "small med big",
        "safety": "low med high",
    },
    "nursery": {
        "parents": "usual pretentious great_pret",
        "has_nurs": "proper less_proper improper critical very_crit",
        "form": "complete completed incomplete foster",
        "children": "1 2 3 more",
        "housing": "convenient less_conv critical",
        "finance": "convenient inconv",
        "social": "nonprob slightly_prob problematic",
        "health": "not_recom recommended priority",
    },
}
LEVELS = {"car": "unacc acc good vgood", "nursery": "not_recom recommend very_recom priority spec_prior"}


def load_table(data: Path, name: str) -> np.ndarray:
    states = {column: words.split() for column, words in STATES[name].items()}
    path = data / "expert-tables" / f"{name}.csv"
    return StructureFunction.from_table_file(path, states, LEVELS[name].split(), outcome="evaluation").to_table()
