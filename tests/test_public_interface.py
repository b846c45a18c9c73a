"""The public interface is what data/public_interface.txt lists.

After adding to it, write that file anew with ``python tests/test_public_interface.py`` and read the diff.
"""

import argparse
import ast
import dataclasses
import inspect
import textwrap
import typing
from importlib import import_module
from pathlib import Path

from scipy import sparse

from geopy_cli._keys import FIELD_KEYS, KEYS, REQUIRED
from geopy_cli.main import _parser

PINNED = Path(__file__).parent / "data" / "public_interface.txt"
PACKAGES = ("geopy", "geopy_multipatch", "geopy_hierarchical", "geopy_cli")
OPERATORS = ("__call__", "__getitem__", "__iter__", "__len__")
# Users receive these and never make them, so their constructors are not public.
RECEIVED = {"AdaptiveStep", "Element", "ElementArrays", "Fit", "GluingData", "PatchSpace", "TwoSided"}


def signature(function):
    found = inspect.signature(function)
    parameters = [p.replace(annotation=p.empty) for p in found.parameters.values() if p.name != "self"]
    return str(inspect.Signature(parameters))


def is_type_alias(found):
    return typing.get_origin(found) is not None or found is sparse.csr_array


def is_ours(kind):
    return kind.__module__.startswith("geopy")


def attributes(kind):
    """The names that a class declares, and those that its methods assign to ``self``."""
    yield from vars(kind)
    yield from inspect.get_annotations(kind)
    for node in ast.walk(ast.parse(textwrap.dedent(inspect.getsource(kind)))):
        stored = isinstance(node, ast.Attribute) and isinstance(node.ctx, ast.Store)
        if stored and getattr(node.value, "id", None) == "self":
            yield node.attr


def class_lines(name, kind, exported):
    """A class with its members, but for those that it has unchanged from a public base."""
    base = next((b for b in kind.__mro__[1:] if b in exported), None)
    has_constructor = inspect.isfunction(kind.__init__) or inspect.isfunction(kind.__new__)
    has_constructor &= typing.Protocol not in kind.__bases__
    bases = [b for b in kind.__bases__ if issubclass(b, Exception)] or [base] * bool(base)
    arguments = signature(kind) if has_constructor and name not in RECEIVED else ""
    yield f"class {name}{arguments}" + "".join(f" < {b.__name__}" for b in bases)
    listed = members(base) if base else set()
    if arguments and dataclasses.is_dataclass(kind):
        listed |= {field.name for field in dataclasses.fields(kind)}
    yield from (f"    .{member}" for member in sorted(members(kind) - listed))


def members(kind):
    names = {name for owner in filter(is_ours, kind.__mro__) for name in attributes(owner)}
    public = {name: getattr(kind, name, None) for name in names if name[0] != "_" or name in OPERATORS}
    return {
        name + (signature(found) if inspect.isroutine(found) and callable(found) else "")
        for name, found in public.items()
    }


def exports(module):
    return {name: getattr(module, name) for name in sorted(module.__all__)}


def namespaces():
    modules = list(map(import_module, PACKAGES))
    return [m for top in modules for m in (top, *filter(inspect.ismodule, exports(top).values()))]


def python_lines():
    classes = [
        found
        for module in namespaces()
        for found in exports(module).values()
        if inspect.isclass(found) and is_ours(found)
    ]
    for module in namespaces():
        yield f"\n## {module.__name__}\n"
        for name, found in exports(module).items():
            if is_type_alias(found):
                yield name
            elif inspect.isclass(found):
                yield from class_lines(name, found, classes)
            else:
                yield name + (signature(found) if callable(found) else "")


def command_lines(parser):
    words, commands = [parser.prog], []
    for action in parser._actions:
        if isinstance(action, argparse._SubParsersAction):
            commands += action.choices.values()
        elif action.dest != "help":
            word = " ".join(filter(None, [*action.option_strings, action.metavar]))
            words.append(word if action.required else f"[{word}]")
    yield " ".join(words)
    for command in commands:
        yield from command_lines(command)


def key_lines():
    of_fields = {f"fields.NAME.{name}": key for name, key in FIELD_KEYS.items()}
    for name, key in sorted((KEYS | of_fields).items()):
        yield name + (
            " (required)" if key.default is REQUIRED else "" if key.default is None else f" = {key.default!r}"
        )


def description():
    lines = ["# The public interface. `python tests/test_public_interface.py` writes this file."]
    lines += [*python_lines(), "\n## The command\n", *command_lines(_parser())]
    return "\n".join([*lines, "\n## The keys of a case file, and their defaults\n", *key_lines(), ""])


def test_the_interface_is_the_pinned_one():
    pinned = PINNED.read_text(encoding="utf-8")
    assert description() == pinned, "if this is intended, run: python tests/test_public_interface.py"


def test_each_public_object_has_one_name_and_a_docstring():
    found = [
        (name, item)
        for module in namespaces()
        for name, item in exports(module).items()
        if callable(item) and not is_type_alias(item)
    ]
    assert len({id(item) for _, item in found}) == len(found)
    assert not [name for name, item in found if not item.__doc__]


if __name__ == "__main__":
    PINNED.write_text(description(), encoding="utf-8")
