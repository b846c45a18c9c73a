"""From the text of a formula to steps. Python's parser reads the text; nothing executes it."""

import ast
import math
import sys
import warnings
from collections.abc import Mapping
from functools import partial, reduce

from geopy._base.checks import did_you_mean
from geopy.errors import InputError
from geopy.formula.expression import FUNCTIONS, Builder

MAX_LENGTH = 20_000
MAX_DEPTH = 100

_CONSTANTS = {"pi": math.pi, "e": math.e}
_INVERSES = ("sin", "cos", "tan", "tan2", "sinh", "cosh", "tanh")
_SPELLINGS = {name: name for name in FUNCTIONS} | {"ln": "log"} | {f"arc{n}": f"a{n}" for n in _INVERSES}
_VARIADIC = ("min", "max", "hypot")
_ARITHMETIC = {ast.Add: "+", ast.Sub: "-", ast.Mult: "*", ast.Div: "/", ast.Pow: "**"}
_COMPARISONS = {ast.Lt: "<", ast.LtE: "<=", ast.Gt: ">", ast.GtE: ">=", ast.Eq: "==", ast.NotEq: "!="}
_ADVICE = {
    ast.BoolOp: "write (a) * (b) for 'a and b', and max(a, b) for 'a or b'",
    ast.IfExp: "write where(condition, a, b)",
    ast.Attribute: "write names without a prefix, as in sin(pi)",
}
_TOO_DEEP = "it is nested too deeply or has too many terms"


def parse(text: str) -> ast.expr:
    if len(text) > MAX_LENGTH:
        raise InputError(f"it is too long: {len(text)} characters, and the limit is {MAX_LENGTH}")
    line = " ".join(word for row in text.splitlines() for word in row.partition("#")[0].split())
    if not line:
        raise InputError("it is empty")
    if "^" in line:
        raise InputError("write ** for a power, not ^")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            return ast.parse(line.replace("−", "-"), mode="eval").body
    except (RecursionError, MemoryError):
        raise InputError(_TOO_DEEP) from None
    except SyntaxError as error:
        if "too many nested" in error.msg:
            raise InputError(_TOO_DEEP) from None
        cause = error.msg.partition(". ")[0].partition(";")[0]
        place = f" near {line[max(error.offset - 8, 0) : error.offset + 12]!r}" if error.offset else ""
        advice = "; is an operator such as * or a term missing?" if cause.startswith("invalid") else ""
        raise InputError(f"{cause}{place}{advice}") from None
    except ValueError:
        raise InputError("it holds characters that are not text") from None


def translate(tree: ast.expr, builder: Builder, names: Mapping[str, int]) -> int:
    """Add the steps of a parsed formula, in which `names` stand for earlier steps, and return its result."""

    def visit(node: ast.expr, depth: int) -> int:
        if depth > MAX_DEPTH:
            raise InputError(_TOO_DEEP)
        descend = partial(visit, depth=depth + 1)
        match node:
            case ast.Constant(value=int(value) | float(value)) if not isinstance(value, bool):
                if value > sys.float_info.max:
                    raise InputError("a number in it is too large")
                return builder.number(float(value))
            case ast.Name(id=name):
                return names[name] if name in names else builder.number(_constant(name, names))
            case ast.UnaryOp(op=ast.UAdd() | ast.USub() as sign, operand=operand):
                factor = builder.number(-1 if isinstance(sign, ast.USub) else 1)
                return builder.apply("*", factor, descend(operand))
            case ast.BinOp(op=operator) if type(operator) in _ARITHMETIC:
                chain = []  # a long sum is a deep tree, but it is not nested
                while isinstance(node, ast.BinOp) and type(node.op) in _ARITHMETIC:
                    chain.append((_ARITHMETIC[type(node.op)], node.right))
                    node = node.left
                result = descend(node)
                for symbol, right in reversed(chain):
                    result = builder.apply(symbol, result, descend(right))
                return result
            case ast.Compare(left=left, ops=ops, comparators=rest) if set(map(type, ops)) <= {*_COMPARISONS}:
                terms = [descend(term) for term in (left, *rest)]
                links = [builder.apply(_COMPARISONS[type(op)], *terms[i : i + 2]) for i, op in enumerate(ops)]
                return reduce(partial(builder.apply, "*"), links)
            case ast.Call(func=ast.Name(id=name), args=arguments, keywords=[]):
                function = _function(name, len(arguments))
                terms = [descend(argument) for argument in arguments]
                call = partial(builder.apply, function)
                return reduce(call, terms) if function in _VARIADIC else call(*terms)
            case ast.Call(func=ast.Attribute() as attribute):
                node = attribute
        advice = _ADVICE.get(type(node), "use numbers, names, + - * / **, comparisons and functions")
        raise InputError(f"{excerpt(ast.unparse(node))!r} is not allowed; {advice}")

    try:
        return visit(tree, 0)
    except RecursionError:
        raise InputError(_TOO_DEEP) from None


def excerpt(text: str, length: int = 70) -> str:
    """The start of a text, on one line."""
    line = " ".join(text[: 10 * length].split())
    return line if len(line) <= length else line[: length - 3] + "..."


def _constant(name: str, variables: Mapping[str, int]) -> float:
    if name in _CONSTANTS:
        return _CONSTANTS[name]
    if name in _SPELLINGS:
        raise InputError(f"{name} is a function: write {name}(...)")
    known = [*variables, *_CONSTANTS]
    nearest = did_you_mean(name.lower(), known)
    raise InputError(f"unknown name {excerpt(name)!r} (the names are {', '.join(known)}){nearest}")


def _function(name: str, count: int) -> str:
    if name not in _SPELLINGS:
        advice = did_you_mean(name.lower(), _SPELLINGS) or f"; the functions are {', '.join(FUNCTIONS)}"
        raise InputError(f"unknown function {excerpt(name)!r}{advice}")
    function = _SPELLINGS[name]
    needed = len(FUNCTIONS[function].partials)
    if count < needed or (count > needed and function not in _VARIADIC):
        least = "at least " if function in _VARIADIC else ""
        raise InputError(f"{name} takes {least}{needed} argument{'s' * (needed > 1)}, not {count}")
    return function
