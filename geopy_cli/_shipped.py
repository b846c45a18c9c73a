"""The cases that come with the package. Listing them imports nothing heavy."""

import os
from pathlib import Path


def shipped_cases() -> dict[str, Path]:
    return {path.stem: path for path in sorted((Path(__file__).parent / "cases").glob("*.toml"))}


def title(case: Path) -> str:
    """The comment on the first line."""
    return case.read_text(encoding="utf-8").partition("\n")[0].lstrip("# ")


def write_out(name: str, destination: str | None) -> Path:
    """Copy a shipped case to a new file, or into a folder."""
    from geopy import InputError
    from geopy.extend import checked_choice
    from geopy_cli._files import replace_file

    cases = shipped_cases()
    source = cases[checked_choice("the name of a shipped case", name.removesuffix(".toml"), cases)]
    path = Path(destination or ".")
    if path.is_dir() or (destination or "").endswith(("/", os.sep)):
        path /= source.name
    if os.path.lexists(path):
        raise InputError(f"{path} exists already: remove it, or give another path")
    path.parent.mkdir(parents=True, exist_ok=True)
    replace_file(path, source.read_bytes())
    return path
