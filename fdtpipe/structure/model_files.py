"""Files that state a whole system with its components: PLA files, fault trees, DEXi models and BIF files."""

from collections.abc import Sequence
from os import PathLike
from pathlib import Path

from fdtpipe.structure.bif.reading import read_bif
from fdtpipe.structure.dexi import read_dexi
from fdtpipe.structure.open_psa import read_open_psa
from fdtpipe.structure.pla import read_pla
from fdtpipe.structure.system_graph import SystemGraph

MODEL_KINDS = ("pla", "xml", "dxi", "bif")


def kind_of(paths: Sequence[str | PathLike[str]]) -> str:
    """One of MODEL_KINDS, by the files' endings, or else "table"."""
    endings = {str(path).lower().rpartition(".")[2] for path in paths}
    return next((kind for kind in MODEL_KINDS if endings == {kind}), "table")


def read_model(
    paths: Sequence[Path], top: str | None = None, output: int | str = 0, dont_care: int | None = None
) -> SystemGraph:
    kind = kind_of(paths)
    if kind == "pla":
        return SystemGraph.of_one_table(*read_pla(paths[0], output, dont_care))
    if kind == "dxi":
        return SystemGraph.of(read_dexi(paths[0], top), budgets=())
    if kind == "bif":
        return read_bif(paths[0], top).graph(budgets=())
    return read_open_psa(paths, top)
