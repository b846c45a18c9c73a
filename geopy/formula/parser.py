"""From the text of a formula to steps. Python's parser reads the text; nothing executes it."""

import ast
import math
import sys
import unicodedata
import warnings
from collections.abc import Callable, Mapping, Sequence
from functools import partial, reduce
from itertools import pairwise

from geopy._base.checks import did_you_mean
from geopy.errors import InputError
from geopy.formula.builder import Builder
from geopy.formula.operations import FUNCTIONS

MAX_LENGTH = 20_000
MAX_DEPTH = 100  # the translation is recursive, and must stay within Python's limit
MAX_TERMS = 3000  # in a row; Python 3.11 cannot parse more, and later versions are held to the same
_MAX_DERIVED_STEPS = 5000  # that diff adds to one formula

_CONSTANTS = {"pi": math.pi, "e": math.e}
_INVERTED = ("sin", "cos", "tan", "tan2", "sinh", "cosh", "tanh")
_SPELLINGS = {
    **{name: name for name in FUNCTIONS},
    "ln": "log",
    **{f"arc{name}": f"a{name}" for name in _INVERTED},
}
_VARIADIC = ("min", "max", "hypot")
_DERIVATIVE = "diff"
_ARITHMETIC = {ast.Add: "+", ast.Sub: "-", ast.Mult: "*", ast.Div: "/", ast.Pow: "**"}
_COMPARISONS = {ast.Lt: "<", ast.LtE: "<=", ast.Gt: ">", ast.GtE: ">=", ast.Eq: "==", ast.NotEq: "!="}

BUILT_IN_FUNCTIONS = frozenset([*_SPELLINGS, _DERIVATIVE])
BUILT_IN_CONSTANTS = frozenset(_CONSTANTS)
SPACE_AND_TIME = ("x", "y", "z", "t")

Differentiate = Callable[[int, int], int]  # from the steps of a result and of a variable, to the derivative's

_ADVICE = {
    ast.BoolOp: "write (a) * (b) for 'a and b', and max(a, b) for 'a or b'",
    ast.IfExp: "write where(condition, a, b)",
    ast.Attribute: "write names without a prefix, as in sin(pi)",
}
_GENERAL_ADVICE = "use numbers, names, + - * / **, comparisons and functions"
_TOO_DEEP = "it is nested too deeply or has too many terms"

# The characters that a message shows around a syntax error.
_SHOWN_BEFORE = 8
_SHOWN_AFTER = 12


def parse(text: str) -> ast.expr:
    """The syntax tree of a formula, which may have several lines and comments."""
    if len(text) > MAX_LENGTH:
        raise InputError(f"it is too long: {len(text)} characters, and the limit is {MAX_LENGTH}")
    line = on_one_line(text)
    if not line:
        raise InputError("it is empty")
    if "^" in line:
        raise InputError("write ** for a power, not ^")

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # Python's warnings are about Python code
            return ast.parse(line.replace("−", "-"), mode="eval").body
    except (RecursionError, MemoryError):
        raise InputError(_TOO_DEEP) from None
    except SyntaxError as error:
        raise InputError(_explain(error, line)) from None
    except ValueError:
        raise InputError("it holds characters that are not text") from None


def translate(
    tree: ast.expr, builder: Builder, names: Mapping[str, int], differentiate: Differentiate | None = None
) -> int:
    """Add the steps of a parsed formula, in which `names` stand for earlier steps, and return its result."""
    try:
        return _Translator(builder, _as_parsed(names), differentiate).visit(tree, depth=0)
    except RecursionError:
        raise InputError(_TOO_DEEP) from None


def excerpt(text: str, length: int = 70) -> str:
    """The start of a text, on one line."""
    start = text[: 10 * length]  # the text may be huge; the factor leaves room for white space
    line = " ".join(start.split())
    if len(line) <= length:
        return line
    return line[: length - 3] + "..."


def _as_parsed(names: Mapping[str, int]) -> dict[str, int]:
    """The names as Python's parser spells them. It turns the micro sign into mu, and so on."""
    spellings: dict[str, str] = {}
    for name in names:
        first = spellings.setdefault(unicodedata.normalize("NFKC", name), name)
        if first != name:
            raise InputError(f"{first!r} and {name!r} are two ways to write one name; rename one of them")
    return {parsed: names[name] for parsed, name in spellings.items()}


def on_one_line(text: str) -> str:
    """The text without its comments, and with single spaces."""
    words = []
    for row in text.splitlines():
        code, _, _ = row.partition("#")
        words += code.split()
    return " ".join(words)


def _explain(error: SyntaxError, line: str) -> str:
    if "too many nested" in error.msg:
        return _TOO_DEEP

    # After its first clause, Python's message gives advice for programmers.
    sentence, _, _ = error.msg.partition(". ")
    message, _, _ = sentence.partition(";")
    if error.offset:
        start = max(error.offset - _SHOWN_BEFORE, 0)
        message += f" near {line[start : error.offset + _SHOWN_AFTER]!r}"
    if message.startswith("invalid"):
        message += "; is an operator such as * or a term missing?"
    return message


class _Translator:
    """Walks a syntax tree. Each method adds the steps of one kind of node, and returns its result."""

    def __init__(
        self, builder: Builder, names: Mapping[str, int], differentiate: Differentiate | None
    ) -> None:
        self._builder = builder
        self._names = names
        self._differentiate = differentiate
        self._derived_steps = 0

    def visit(self, node: ast.expr, depth: int) -> int:
        if depth > MAX_DEPTH:
            raise InputError(_TOO_DEEP)
        below = depth + 1

        match node:
            case ast.Constant(value=int(value) | float(value)) if not isinstance(value, bool):
                return self._number(value)
            case ast.Name(id=name):
                return self._name(name)
            case ast.UnaryOp(op=ast.UAdd(), operand=operand):
                return self._signed(1, operand, below)
            case ast.UnaryOp(op=ast.USub(), operand=operand):
                return self._signed(-1, operand, below)
            case ast.BinOp(op=operator) if type(operator) in _ARITHMETIC:
                return self._arithmetic(node, below)
            case ast.Compare(ops=operators) if all(type(each) in _COMPARISONS for each in operators):
                return self._comparison(node, below)
            case ast.Call(func=ast.Name(id=name), args=arguments, keywords=[]):
                return self._call(name, arguments, below)
            case ast.Call(func=ast.Attribute() as prefixed):  # np.sin(x)
                raise _not_allowed(prefixed)
        raise _not_allowed(node)

    def _number(self, value: float) -> int:
        if value > sys.float_info.max:
            raise InputError("a number in it is too large")
        return self._builder.number(float(value))

    def _name(self, name: str) -> int:
        if name in self._names:
            return self._names[name]
        if name in _CONSTANTS:
            return self._builder.number(_CONSTANTS[name])
        if name in _SPELLINGS:
            raise InputError(f"{name} is a function: write {name}(...)")

        known = [*self._names, *_CONSTANTS]
        nearest = did_you_mean(name.lower(), known)
        raise InputError(f"unknown name {excerpt(name)!r} (the names are {', '.join(known)}){nearest}")

    def _signed(self, sign: int, operand: ast.expr, depth: int) -> int:
        factor = self._builder.number(sign)
        return self._builder.apply("*", factor, self.visit(operand, depth))

    def _arithmetic(self, node: ast.expr, depth: int) -> int:
        """Python reads a + b + c as (a + b) + c. A loop follows that chain, so it does not count as depth."""
        chain = []
        while isinstance(node, ast.BinOp) and type(node.op) in _ARITHMETIC:
            chain.append((_ARITHMETIC[type(node.op)], node.right))
            node = node.left
        if len(chain) + 1 > MAX_TERMS:
            raise InputError(_TOO_DEEP)

        result = self.visit(node, depth)
        for symbol, right in reversed(chain):
            result = self._builder.apply(symbol, result, self.visit(right, depth))
        return result

    def _comparison(self, node: ast.Compare, depth: int) -> int:
        """a < b < c becomes (a < b) * (b < c)."""
        terms = [self.visit(term, depth) for term in (node.left, *node.comparators)]
        links = []
        for operator, (left, right) in zip(node.ops, pairwise(terms)):
            links.append(self._builder.apply(_COMPARISONS[type(operator)], left, right))
        return reduce(partial(self._builder.apply, "*"), links)

    def _call(self, name: str, arguments: Sequence[ast.expr], depth: int) -> int:
        if name == _DERIVATIVE and self._differentiate:
            return self._derivative(self._differentiate, arguments, depth)
        function = _checked_function(name, len(arguments))
        terms = [self.visit(argument, depth) for argument in arguments]
        if function in _VARIADIC:  # min(a, b, c) becomes min(min(a, b), c)
            return reduce(partial(self._builder.apply, function), terms)
        return self._builder.apply(function, *terms)

    def _derivative(self, differentiate: Differentiate, arguments: Sequence[ast.expr], depth: int) -> int:
        terms = [self.visit(argument, depth) for argument in arguments]
        if len(terms) < 2 or any(self._builder[term].name != "variable" for term in terms[1:]):
            raise InputError("diff takes a formula and then variables, as in diff(sin(x * y), x, x)")

        # Any other variable stands for a field, and whoever asks for its gradient must not get zero.
        fields = {step: name for name, step in self._names.items() if name not in SPACE_AND_TIME}
        held = [fields[step] for step in self._builder.needed_for(terms[:1]) if step in fields]
        if held and any(variable not in fields for variable in terms[1:]):
            raise InputError(f"diff cannot know how {held[0]} changes in space or time")

        result, *variables = terms
        for variable in variables:
            before = len(self._builder)
            result = differentiate(result, variable)
            self._derived_steps += len(self._builder) - before
            if self._derived_steps > _MAX_DERIVED_STEPS:
                raise InputError(f"its derivatives take more than {_MAX_DERIVED_STEPS} operations")
        return result


def _not_allowed(node: ast.expr) -> InputError:
    advice = _ADVICE.get(type(node), _GENERAL_ADVICE)
    return InputError(f"{excerpt(ast.unparse(node))!r} is not allowed; {advice}")


def _checked_function(name: str, count: int) -> str:
    """Our name for a function that is called with ``count`` arguments."""
    if name not in _SPELLINGS:
        advice = did_you_mean(name.lower(), _SPELLINGS) or f"; the functions are {', '.join(FUNCTIONS)}"
        raise InputError(f"unknown function {excerpt(name)!r}{advice}")

    function = _SPELLINGS[name]
    needed = len(FUNCTIONS[function].partials)
    if function in _VARIADIC:
        if count < needed:
            raise InputError(f"{name} takes at least {needed} arguments, not {count}")
    elif count != needed:
        noun = "argument" if needed == 1 else "arguments"
        raise InputError(f"{name} takes {needed} {noun}, not {count}")
    return function
