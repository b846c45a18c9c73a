"""MkDocs hook: gives every public name a place in the reference, and lists them all in reference/api.md."""

import inspect
import re
from typing import Any

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files
from mkdocs.structure.pages import Page
from public_names import own_members, public

# A name goes to the page with the longest prefix of the module that defines it.
PAGES = {
    "geometry": ("Geometry", ["geopy.geo."]),
    "spaces": ("Meshes, spaces and fields", ["geopy.msh.", "geopy.sp."]),
    "forms": (
        "Forms",
        ["geopy.assembly.", "geopy.msh.points.", "geopy.sp.values.", "geopy.tensors.", "geopy.spectral."],
    ),
    "operators": ("Operators and boundary conditions", ["geopy.op."]),
    "problems": ("Problems", ["geopy.problems.", "geopy.stepping.", "geopy.formula.potential."]),
    "solvers": ("Solvers", ["geopy.solvers.", "geopy._base.mpi."]),
    "pictures": ("Pictures and files", ["geopy.io."]),
    "other": ("Formulas and errors", ["geopy."]),
    "extend": ("geopy.extend", []),
    "hierarchical": ("geopy_hierarchical", ["geopy_hierarchical."]),
    "multipatch": ("geopy_multipatch", ["geopy_multipatch."]),
    "cli": ("geopy_cli", ["geopy_cli."]),
}
NEVER_BUILT_BY_USERS = {"geopy.Element", "geopy.ElementArrays", "geopy.PatchSpace", "geopy.TwoSided"}


def on_files(files: Files, config: MkDocsConfig) -> None:
    for page, (title, _) in PAGES.items():
        content = "\n\n".join([f"# {title}", *(entry(path) for path in names_on(page))])
        files.append(File.generated(config, f"reference/api-{page}.md", content=content))


def on_page_markdown(markdown: str, page: Page, **_: object) -> str:
    if page.file.src_uri != "reference/api.md":
        return markdown
    for name, (title, _prefixes) in PAGES.items():
        links = " · ".join(f"[`{short(path)}`][{path}]" for path in names_on(name))
        markdown += f"\n\n## [{title}](api-{name}.md)\n\n{links}"
    return markdown


def names_on(page: str) -> list[str]:
    return [path for path, thing in public().items() if page_of(path, thing) == page]


def page_of(path: str, thing: Any) -> str:
    if path.startswith("geopy.extend."):
        return "extend"
    fitting = [(p, page) for page in PAGES for p in PAGES[page][1] if f"{thing.__module__}.".startswith(p)]
    return max(fitting, key=lambda each: len(each[0]))[1]


def short(path: str) -> str:
    """The name without its package, as it is written after ``gp.``."""
    return re.sub(r"^\w+\.", "", path)


def entry(path: str) -> str:
    thing = public()[path]
    members = own_members(thing) if inspect.isclass(thing) else []
    label = path.rpartition(".")[2]
    options = {"heading": path, "toc_label": label, "members": members, "inherited_members": members}
    options["merge_init_into_class"] = path not in NEVER_BUILT_BY_USERS
    return f"::: {path}\n    options: {options}"
