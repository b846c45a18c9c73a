"""Griffe extension: the call signatures of forms, and Markdown from our NumPy docstrings."""

import inspect
import re
from collections.abc import Iterator
from functools import cache, partial

import griffe
from public_names import own_members, public, public_base, public_path

ROLE = re.compile(r":(?:class|func|meth|attr):`([\w.]+)`")
SECTION = re.compile(r"^(Parameters|Other Parameters|Attributes)\n-+\n((?:.+\n?)+)", re.MULTILINE)
MARKUP = re.compile(
    r"(?P<ticks>`+).+?(?P=ticks)"
    r"|(?<![A-Za-z_]{2})(?<=\S)_(?P<subscript>\{[^}]*\}|[A-Za-z0-9α-ωℓΔ∂]{1,2}(?![A-Za-z_]))"
    r"|(?P<plain>\[|(?<!\w)_)",
    re.DOTALL,
)


class Docstrings(griffe.Extension):
    def on_package(self, *, pkg: griffe.Module, **_: object) -> None:
        for item in defined_in(pkg):
            thing = by_definition().get(item.path)
            if item.docstring:
                item.docstring.value = as_markdown(item.docstring.value, item)
                if inspect.isclass(thing):
                    item.docstring.value = with_base_class(item.docstring.value, thing)
            if isinstance(item, griffe.Function):
                show_as_used(item, thing)


def with_base_class(docstring: str, cls: type) -> str:
    """The docstring with a link to the public base class, if there is one, after its summary."""
    base = public_base(cls)
    if base is None:
        return docstring
    summary, _gap, rest = docstring.partition("\n\n")
    return f"{summary}\n\nExtends [`{base}`][{base}].\n\n{rest}"


def show_as_used(function: griffe.Function, thing: object) -> None:
    """Griffe reads the source, but a form is called with other arguments, and a lazy property with none."""
    if hasattr(thing, "integrand"):
        function.parameters = parameters(inspect.signature(thing))
        function.returns = None
    elif any(decorator.callable_path.endswith(".lazy") for decorator in function.decorators):
        attribute = griffe.Attribute(function.name, lineno=function.lineno, docstring=function.docstring)
        function.parent.set_member(function.name, attribute)


@cache
def by_definition() -> dict[str, object]:
    return {f"{thing.__module__}.{thing.__name__}": thing for thing in public().values()}


def defined_in(parent: griffe.Object) -> Iterator[griffe.Object]:
    for member in list(parent.members.values()):
        if isinstance(member, griffe.Object):
            yield member
            yield from defined_in(member)


def parameters(signature: inspect.Signature) -> griffe.Parameters:
    return griffe.Parameters(
        *(
            griffe.Parameter(
                p.name,
                kind=griffe.ParameterKind[p.kind.name.lower()],
                default=None if p.default is p.empty else repr(p.default),
            )
            for p in signature.parameters.values()
        )
    )


def as_markdown(docstring: str, item: griffe.Object) -> str:
    text, prompt, examples = docstring.partition(">>> ")
    text = SECTION.sub(definition_list, text)
    text = ROLE.sub(partial(link, item), MARKUP.sub(mathematics, text))
    if prompt and "Examples\n---" not in text:
        text = text.rstrip() + "\n\nExamples\n--------\n"
    return text + prompt + examples


def definition_list(section: re.Match[str]) -> str:
    """Griffe would repeat an entry such as "sides, h" for each name, and give both the type of the first."""
    entries = re.sub(r"^(\S.*)\n {4}", r"\n`\1`\n:   ", section[2], flags=re.MULTILINE)
    return f"**{section[1]}:**\n{entries}"


def mathematics(found: re.Match[str]) -> str:
    """Outside of code, u_j has a subscript and A[i][j] is no link."""
    if found["subscript"]:
        return f"<sub>{found['subscript'].strip('{}')}</sub>"
    return f"\\{found['plain']}" if found["plain"] else found[0]


def link(item: griffe.Object, role: re.Match[str]) -> str:
    path = target(role[1], item)
    return f"[`{role[1]}`][{path}]" if path else f"`{role[1]}`"


def target(name: str, item: griffe.Object) -> str | None:
    """A full name, a member of the class at hand, or else the public name that is defined nearest."""
    if name in public():
        return name
    scope = item if item.is_class else item.parent
    for base in getattr(by_definition().get(scope.path), "__mro__", ()):
        if public_path(base) and name in own_members(base):
            return f"{public_path(base)}.{name}"
    candidates = [path for path in public() if path.endswith(f".{name}")]
    near = [path for path in candidates if path.split(".")[0] == item.package.name]
    return next(iter(near + candidates), None)
