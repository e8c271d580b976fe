"""Parses a structure function's formula. The text is never run as code."""

import re
import unicodedata
from collections.abc import Sequence

from fdtpipe import limits
from fdtpipe.errors import InputError, quoted, suggestion
from fdtpipe.structure.gates import Gates
from fdtpipe.structure.nesting import Nested, unwind

_TOKEN = re.compile(r"`[^`\n]*`|[<>=!]=|[-+*<>(),]|[^-+*<>(),=!`\s]+|\S")
_FUNCTIONS = {"min": "min", "series": "min", "max": "max", "parallel": "max", "at_least": "at_least"}
# How tightly each kind of operator binds, loosest first.
_IF, _OR, _AND, _NOT, _COMPARE, _SUM, _PRODUCT, _SIGN = range(8)
_BINDING = {"if": _IF, "or": _OR, "and": _AND, "+": _SUM, "-": _SUM, "*": _PRODUCT}
_BINDING |= dict.fromkeys(["<", "<=", ">", ">=", "==", "!="], _COMPARE)
_END = ""  # The token after the last.


def parse(formula: str, names: Sequence[str]) -> tuple[Gates, int]:
    """The formula's gates, and the one that gives its value."""
    limits.check(len(formula), limits.FORMULA_CHARACTERS, "characters")
    parser = _Parser(formula, names)
    top = unwind(parser.expression(_IF), limits.NESTING)
    parser.expect(_END)
    return parser.gates, top


def names_in(formula: str, names: Sequence[str]) -> list[str]:
    """Those of the names that the formula uses."""
    gates, top = parse(formula, names)
    used = {top}.union(*(gate.inputs for gate in gates[gates.n :]))
    return [names[i] for i in sorted(used) if i < gates.n]


def words_in(formula: str) -> list[str]:
    """All that could be a name in the formula, whether or not it can be read."""
    return [token.strip("`") for token in _TOKEN.findall(formula[: limits.FORMULA_CHARACTERS])]


class _Parser:
    """Precedence climbing, with Python's precedences. Python's own parser stops at 200 brackets."""

    def __init__(self, formula: str, names: Sequence[str]):
        self.formula = formula
        self.tokens = [*_TOKEN.findall(formula), _END]
        self.at = 0
        self.components = {unicodedata.normalize("NFC", name): i for i, name in enumerate(names)}
        self.bare_names = {name: i for name, i in self.components.items() if name.isidentifier()}
        self.gates = Gates(len(names))

    def expression(self, binding: int) -> Nested:
        """The gate of what comes next, up to the first operator that is looser than `binding`."""
        token = self.take()
        if token == "(":
            left = yield self.expression(_IF)
            self.expect(")")
        elif token == "-":
            operand = yield self.expression(_SIGN)
            left = self.gates.add("negative", operand)
        elif token == "not" and binding <= _NOT:
            operand = yield self.expression(_NOT)
            left = self.gates.add("not", operand)
        elif self.tokens[self.at] == "(" and token not in _BINDING and token != _END:
            left = yield from self.call(token)
        else:
            left = self.atom(token)
        while True:
            level = _BINDING.get(self.tokens[self.at], -1)
            if level < binding:
                return left
            if level == _IF:
                left = yield from self.conditional(left)
            else:
                left = yield from self.chain(left, level)

    def call(self, name: str) -> Nested:
        start = self.at - 1
        if name not in _FUNCTIONS:
            hint = suggestion(name, _FUNCTIONS) or f" There are {', '.join(_FUNCTIONS)}."
            raise self.error(f"{quoted(name)} is not a function.{hint}", start)
        inputs: list[int] = []
        tokens = self.tokens
        while not inputs or tokens[self.at] == ",":
            self.at += 1  # Past the bracket or the comma.
            if inputs and tokens[self.at] == ")":
                break
            if tokens[self.at] in self.bare_names and tokens[self.at + 1] in ",)":
                gate = self.bare_names[tokens[self.at]]  # Most inputs are a bare name, and need no descent.
                self.at += 1
            else:
                gate = yield self.expression(_IF)
            inputs.append(gate)
        self.expect(")")
        if name != "at_least":
            return self.gates.add(_FUNCTIONS[name], *inputs)
        k = self.gates[inputs[0]]
        if k.kind != "constant" or not 1 <= k.number < len(inputs):
            raise self.error(f"at_least(k, ...) needs a number k from 1 to its {len(inputs) - 1} inputs.", start)
        return self.gates.add("at_least", *inputs[1:], number=k.number)

    def conditional(self, then: int) -> Nested:
        self.take()
        condition = yield self.expression(_OR)
        self.expect("else")
        negated = self.gates.add("not", condition)
        otherwise = yield self.expression(_IF)
        return self.gates.add("unless", then, negated, otherwise)

    def chain(self, first: int, level: int) -> Nested:
        """A run of operators of one precedence, as one gate."""
        add = self.gates.add
        signs = []
        inputs = [first]
        while _BINDING.get(self.tokens[self.at]) == level:
            signs.append(self.take())
            operand = yield self.expression(level + 1)
            inputs.append(operand)
        if level == _SUM:
            terms = [gate if sign == "+" else add("negative", gate) for sign, gate in zip(signs, inputs[1:])]
            return add("sum", first, *terms)
        if level == _PRODUCT:
            return add("product", *inputs)
        if level == _COMPARE:
            comparisons = map(self.compare, signs, inputs, inputs[1:])
            return add("min", *comparisons)
        # By De Morgan's laws, so that "and" and "or" give 0 or 1 whatever their inputs are.
        negations = [add("not", gate) for gate in inputs]
        is_false = add("max" if level == _AND else "min", *negations)
        return add("not", is_false)

    def compare(self, sign: str, a: int, b: int) -> int:
        kind = "same" if sign in ("==", "!=") else ">="
        if sign in ("<=", ">"):
            a, b = b, a
        gate = self.gates.add(kind, a, b)
        return self.gates.add("not", gate) if sign in ("<", ">", "!=") else gate

    def atom(self, token: str) -> int:
        if token.isascii() and token.isdigit():
            if len(token) > 9:
                raise self.error(f"{quoted(token)} is too large a number.", self.at - 1)
            return self.gates.add("constant", number=int(token))
        name = unicodedata.normalize("NFC", token.strip("`"))
        if name in self.components:
            return self.components[name]
        if not re.match(r"\w|`.", token) or token in (*_BINDING, "else", "not"):
            raise self.error(f"a component or a number must come here, not {_shown(token)}.", self.at - 1)
        if token[0].isdigit():
            raise self.error(f"{quoted(token)} is not a whole number. Scale the formula up.", self.at - 1)
        hint = suggestion(name, self.components) or " A name with spaces or signs goes in `backticks`."
        raise self.error(f"{quoted(name)} is not a component.{hint}", self.at - 1)

    def take(self) -> str:
        if self.at == len(self.tokens) - 1:
            raise self.error("it ends where a component or a number must come.", self.at)
        self.at += 1
        return self.tokens[self.at - 1]

    def expect(self, token: str) -> None:
        if self.tokens[self.at] != token:
            wanted = "an operator" if token == _END else repr(token)
            raise self.error(f"{wanted} must come here, not {_shown(self.tokens[self.at])}.", self.at)
        if token != _END:
            self.at += 1

    def error(self, cause: str, token: int) -> InputError:
        starts = [match.start() for match in _TOKEN.finditer(self.formula)]
        starts.append(len(self.formula))
        return InputError(f"at character {starts[token] + 1}, {cause}")


def _shown(token: str) -> str:
    return "the end" if token == _END else quoted(token)
