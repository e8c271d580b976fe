"""Limits on input and on results. docs/config.md states each of them."""

from fdtpipe.errors import TooLargeError

FILE_BYTES = 256 * 2**20
MODEL_FILE_BYTES = 32 * 2**20  # a config, or a PLA, Open-PSA, DEXi or BIF file
UNPACKED_BYTES = 256 * 2**20  # a workbook or a Parquet file
ROWS = 2_000_000
CELLS = 64_000_000
COMPONENTS = 20_000
SUBSYSTEMS = 2_000
STATES = 256
LEVELS = 10_000
FORMULA_CHARACTERS = 2_000_000
NESTING = 10_000
DIAGRAM_NODES = 5_000_000
DIAGRAM_EDGES = 40_000_000
TREE_NODES = 5_000_000
TABLE_VECTORS = 2**24  # StructureFunction.to_table
CHANCE_CELLS = 100_000  # the situations of a table of chances
LEARNED_CHANCE_CELLS = 10_000
CSV_VECTORS = 100_000  # structure.csv
WHAT_IF_BRANCHES = 300_000  # the diagram of the what-if in report.html
WHAT_IF_COMPONENTS = 2_000
WHAT_IF_NUMBERS = 600_000  # the what-if's belief, and likewise its rows
WHAT_IF_PRODUCTS = 2_000_000  # the what-if of a system with tables of chances
STUDY_VECTORS = 1_000_000
QUESTION_STUDY_VECTORS = 20_000


def check(count: int, limit: int, what: str, advice: str = "") -> None:
    """Refuse a count past its limit."""
    if count <= limit:
        return
    if count < 10**15:
        found = f"{count:,}"
    else:
        digits = int(count.bit_length() * 0.30103)  # Each bit is log10(2) digits.
        found = f"about 1e{digits}"
    raise TooLargeError(f"too many {what}: {found}, and the limit is {limit:,}. {advice}".strip())
