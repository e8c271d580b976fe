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
_IF, _OR, _AND, _NOT, _COMPARE, _SUM, _PRODUCT, _SIGN = range(8)
_BINDING = {"if": _IF, "or": _OR, "and": _AND, "+": _SUM, "-": _SUM, "*": _PRODUCT}
_BINDING |= dict.fromkeys(["<", "<=", ">", ">=", "==", "!="], _COMPARE)
_END = ""


def parse(formula: str, names: Sequence[str]) -> tuple[Gates, int]:
    """The formula's gates, and the one that gives its value."""
    limits.check(len(formula), limits.FORMULA_CHARACTERS, "characters")
    parser = _Parser(formula, names)
    top = unwind(parser.expression(_IF), limits.NESTING)
    parser.expect(_END)
    return parser.gates, top


def names_in(formula: str, names: Sequence[str]) -> list[str]:
    """Those that the formula uses."""
    gates, top = parse(formula, names)
    used = {top}.union(*(gate.inputs for gate in gates[gates.n :]))
    return [names[i] for i in sorted(used) if i < gates.n]


class _Parser:
    """Precedence climbing, with Python's precedences. Python's own parser stops at 200 brackets."""

    def __init__(self, formula: str, names: Sequence[str]):
        self.formula = formula
        self.tokens = [*_TOKEN.findall(formula), _END]
        self.at = 0
        self.components = {unicodedata.normalize("NFC", name): i for i, name in enumerate(names)}
        self.plain = {name: i for name, i in self.components.items() if name.isidentifier()}
        self.gates = Gates(len(names))

    def expression(self, binding: int) -> Nested:
        token = self.take()
        if token == "(":
            left = yield self.expression(_IF)
            self.expect(")")
        elif token == "-":
            left = self.gates.add("negative", (yield self.expression(_SIGN)))
        elif token == "not" and binding <= _NOT:
            left = self.gates.add("not", (yield self.expression(_NOT)))
        elif self.tokens[self.at] == "(" and token not in _BINDING and token != _END:
            left = yield from self.call(token)
        else:
            left = self.atom(token)
        while (level := _BINDING.get(self.tokens[self.at], -1)) >= binding:
            left = yield from (self.conditional(left) if level == _IF else self.chain(left, level))
        return left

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
            if tokens[self.at] in self.plain and tokens[self.at + 1] in ",)":
                inputs.append(self.plain[tokens[self.at]])  # Most inputs are a bare name, and need no descent.
                self.at += 1
            else:
                inputs.append((yield self.expression(_IF)))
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
        return self.gates.add("unless", then, self.gates.add("not", condition), (yield self.expression(_IF)))

    def chain(self, first: int, level: int) -> Nested:
        """A run of operators of one precedence, as one gate."""
        add = self.gates.add
        signs = []
        inputs = [first]
        while _BINDING.get(self.tokens[self.at]) == level:
            signs.append(self.take())
            inputs.append((yield self.expression(level + 1)))
        if level == _SUM:
            return add("sum", first, *(k if s == "+" else add("negative", k) for s, k in zip(signs, inputs[1:])))
        if level == _PRODUCT:
            return add("product", *inputs)
        if level == _COMPARE:
            return add("min", *map(self.compare, signs, inputs, inputs[1:]))
        return add("not", add("max" if level == _AND else "min", *(add("not", k) for k in inputs)))

    def compare(self, sign: str, a: int, b: int) -> int:
        kind = "same" if sign in ("==", "!=") else ">="
        gate = self.gates.add(kind, *((b, a) if sign in ("<=", ">") else (a, b)))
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
        self.at += token != _END

    def error(self, cause: str, token: int) -> InputError:
        start = [*(match.start() for match in _TOKEN.finditer(self.formula)), len(self.formula)][token]
        return InputError(f"at character {start + 1}, {cause}")


def _shown(token: str) -> str:
    return "the end" if token == _END else quoted(token)
