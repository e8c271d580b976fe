import numpy as np
import pytest

from fdtpipe import InputError, StructureFunction
from tests.support import brute_force as brute

STATES = {"a": 2, "b": 3, "c": 4}
a, b, c = np.indices((2, 3, 4))


@pytest.mark.parametrize(
    ("formula", "expected"),
    [
        ("series(a, parallel(b, c))", np.minimum(a, np.maximum(b, c))),
        ("a + b * c", a + b * c),
        ("9 - a - b - c", 9 - a - b - c),
        ("20 * a + 7 * c - 3 * b + 6 + a * b + 9 * (c > 1) + 2", 20 * a + 7 * c - 3 * b + a * b + 9 * (c > 1) + 8),
        ("-a * -b + 1", a * b + 1),
        ("at_least(1, a, b, c)", np.max([a, b, c], axis=0)),
        ("at_least(2, a, b, c,)", np.median([a, b, c], axis=0)),
        ("at_least(2, a + b, c, c - 1)", np.median([a + b, c, c - 1], axis=0)),
        ("a < b <= c", (a < b) & (b <= c)),
        ("(a != b) + (b > c) + (a == c) + (b >= 1)", 1 * (a != b) + (b > c) + (a == c) + (b >= 1)),
        ("b and c or not a", (b > 0) & (c > 0) | (a == 0)),
        ("not b == c", b != c),
        ("b if a else c if b else 1", np.where(a, b, np.where(b, c, 1))),
        ("1 + b if c > 1 and a else 0", np.where((c > 1) & (a > 0), 1 + b, 0)),
        ("min(\n  `a`,\n  b\n)", np.minimum(a, b)),
        ("1", np.ones_like(a)),
    ],
)
def test_meaning(formula, expected):
    assert (StructureFunction.from_formula(formula, STATES).to_table() == expected).all()


def test_names_in_any_script_and_with_spaces():
    phi = StructureFunction.from_formula(
        "min(čerpadlo, `main valve-2`, 泵)", {"čerpadlo": 2, "main valve-2": 2, "泵": 2}
    )
    assert phi.to_table().ravel().tolist() == [0] * 7 + [1]


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        ("min(a, bb)", "at character 8, 'bb' is not a component. Did you mean 'b'"),
        ("seris(a, b)", "Did you mean 'series'"),
        ("min(a, b", r"'\)' must come here, not the end"),
        ("a b", "an operator must come here"),
        ("a +", "it ends where"),
        ("", "it ends where"),
        ("a / b", "an operator must come here, not '/'"),
        ("a = b", "not '='"),
        ("a ** b", r"not '\*'"),
        ("0.5 * a", "not a whole number"),
        ("at_least(3, a, b)", "from 1 to its 2 inputs"),
        ("at_least(a, b)", "needs a number k"),
        ("a - b", "gives -.* where .*b is"),
        ("999999999 * 999999999 * a", "passes the limit"),
        ("__import__('os').getcwd()", "not a function"),
        ("a.__class__", "not a component"),
        ("(" * 20_000 + "a" + ")" * 20_000, "nested deeper than the limit of 10,000"),
    ],
    ids=lambda value: value[:20],
)
def test_errors(formula, message):
    with pytest.raises(InputError, match=message):
        StructureFunction.from_formula(formula, STATES)


def test_a_value_past_the_stated_levels_is_refused():
    with pytest.raises(InputError, match=r"gives [345] where .* levels run from 0 to 2"):
        StructureFunction.from_formula("b + c", STATES, levels=3)


def random_formula(rng, depth):
    """Its text and its table."""
    if depth == 0:
        return [("a", a), ("b", b), ("c", c), ("2", 2 + 0 * a), ("-1", 0 * a - 1)][rng.integers(5)]
    (s, x), (t, y) = (random_formula(rng, rng.integers(depth)) for _ in range(2))
    forms = {"({} + {})": x + y, "({} - {})": x - y, "({} * {})": x * y, "min({}, {})": np.minimum(x, y)}
    forms |= {"({} > {})": x > y, "({} == {})": x == y, "({} and {})": x * y != 0, "(not {})": x == 0}
    forms |= {"({} or {})": abs(x) + abs(y) > 0, "(9 * {} + 9 * {} + c)": 9 * x + 9 * y + c}
    form = rng.choice(list(forms))
    return form.format(s, t), 1 * forms[form]


def test_random_formulas_and_whether_they_are_monotone():
    rng = np.random.default_rng(0)
    for _ in range(500):
        text, table = random_formula(rng, 3)
        phi = StructureFunction.from_formula(f"min(999, max(0, 500 + {text}))", STATES)
        expected = (500 + table).clip(0, 999)
        assert (phi.to_table() == expected).all(), text
        assert phi.is_monotone() == brute.is_monotone(expected), text
