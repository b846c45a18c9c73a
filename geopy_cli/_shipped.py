"""The cases that come with the package. Listing them imports nothing heavy."""

import os
from pathlib import Path


def shipped_cases() -> dict[str, Path]:
    """The files by the names of their cases, in alphabetical order."""
    folder = Path(__file__).parent / "cases"
    return {path.stem: path for path in sorted(folder.glob("*.toml"))}


def title(case: Path) -> str:
    """The comment on the first line."""
    first_line = case.read_text(encoding="utf-8").partition("\n")[0]
    return first_line.lstrip("# ")


def write_out(name: str, destination: str | None) -> Path:
    """Copy a shipped case to a new file, or into a folder."""
    from geopy import InputError
    from geopy.extend import checked_choice
    from geopy_cli._files import replace_file

    cases = shipped_cases()
    name = checked_choice("the name of a shipped case", name.removesuffix(".toml"), cases)
    source = cases[name]

    destination = destination or "."
    path = Path(destination)
    if path.is_dir() or destination.endswith(("/", os.sep)):
        path /= source.name
    if os.path.lexists(path):
        raise InputError(f"{path} exists already: remove it, or give another path")

    path.parent.mkdir(parents=True, exist_ok=True)
    replace_file(path, source.read_bytes())
    return path
