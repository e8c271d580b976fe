"""A Hypothesis strategy that damages good files."""

from hypothesis import strategies as st

PIECES = [
    *',;\t"\n\r -.:=%#<>/&[]{}?01',
    "",
    "1e999",
    "nan",
    "9" * 30,
    "²",
    "٣",
    "\0",
    "\ufeff",
    "x1",
    "phi",
    "true",
    ".e",
    ".i",
]


@st.composite
def damaged(draw, samples):
    """A good file with a few spans replaced, by stray signs or by other spans of itself."""
    data = draw(st.sampled_from([sample if isinstance(sample, bytes) else sample.encode() for sample in samples]))
    for _ in range(draw(st.integers(1, 4))):
        start, other, length = (
            draw(st.integers(0, len(data))),
            draw(st.integers(0, len(data))),
            draw(st.integers(0, 40)),
        )
        new = draw(
            st.sampled_from(PIECES).map(str.encode) | st.binary(max_size=3) | st.just(data[other : other + length])
        )
        data = data[:start] + new + data[start + draw(st.sampled_from([0, 1, len(new), length, len(data)])) :]
    return data
