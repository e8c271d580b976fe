"""A fitted estimator that an earlier release pickled looks for this name here. Nothing else does."""

from typing import Any

from fdtpipe.models.coherent.pair_tree import PairTrees
from fdtpipe.models.coherent.search import Population as _Population


class Population(PairTrees):
    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(vars(_Population(**state).believed()) if "links" in state else state)
