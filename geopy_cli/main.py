"""The command ``geopy``. The library is imported only once a command needs it."""

import argparse
import os
from collections.abc import Sequence

from geopy_cli._launch import launch, launched_ranks, quiet_unless_first
from geopy_cli._messages import SUCCEEDED, guarded
from geopy_cli._shipped import shipped_cases, title
from geopy_cli._streams import spelling_out

__all__ = ["main"]


@spelling_out()
def main(argv: Sequence[str] | None = None) -> int:
    """Run the command with the given arguments, by default those of the process. Returns its exit status."""
    with quiet_unless_first(launch()):
        return _main(argv)


def _main(argv: Sequence[str] | None) -> int:
    parser = _parser()
    arguments = parser.parse_args(argv)
    if not arguments.version and arguments.action is None:
        parser.error("give a command: run, init, cases or check")
    if arguments.action is not _run and launch().rank > 0:
        return SUCCEEDED  # only a run is shared, and the first rank writes the files of the other commands
    return guarded(lambda: _execute(arguments))


def _execute(arguments: argparse.Namespace) -> None:
    os.environ["MPLBACKEND"] = "Agg"  # we only write files, and the backend that Jupyter names may be absent
    _require_our_geopy()
    if arguments.version:
        _version()
    else:
        arguments.action(arguments)


def _require_our_geopy() -> None:
    import geopy

    if not hasattr(geopy, "geo_load"):
        found = getattr(geopy, "__file__", None) or "no __init__.py"
        raise SystemExit(
            "geopy: error: the unrelated geocoder 'geopy', or another package of that name, has overwritten "
            f"or hides geopy-iga: 'import geopy' finds {found}. Give "
            "geopy-iga its own virtual environment, or run 'pip uninstall geopy geopy-iga' and reinstall it"
        )


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="geopy",
        description="Adaptive isogeometric phase-field simulations from case files.",
        epilog="To start: geopy run spinodal --out results",
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="store_true", help="print the version")
    parser.set_defaults(action=None)
    commands = parser.add_subparsers(title="commands", metavar="COMMAND")
    _describe_run(commands.add_parser("run", help="run a case", allow_abbrev=False))
    _describe_init(commands.add_parser("init", help="write out a shipped case, to edit it"))
    commands.add_parser("cases", help="list the shipped cases").set_defaults(action=_cases)
    _describe_check(commands.add_parser("check", help="describe a geometry, and say what is wrong with it"))
    return parser


def _describe_run(run: argparse.ArgumentParser) -> None:
    run.add_argument("case", metavar="CASE", help="a case file, or the name of a shipped case")
    run.add_argument("--out", metavar="DIR", required=True, help="the folder for the results")
    existing = run.add_mutually_exclusive_group()
    existing.add_argument("--resume", action="store_true", help="continue the run in DIR, if there is one")
    existing.add_argument("--overwrite", action="store_true", help="replace the result in DIR")
    run.add_argument(
        "--set", action="append", default=[], metavar="KEY=VALUE", help="change a key, as in time.end=2"
    )
    run.add_argument("--quiet", action="store_true", help="print no progress")
    run.set_defaults(action=_run)


def _describe_init(init: argparse.ArgumentParser) -> None:
    init.add_argument("name", metavar="NAME", help=", ".join(shipped_cases()))
    init.add_argument("path", metavar="PATH", nargs="?", help="a file or folder; by default NAME.toml")
    init.set_defaults(action=_init)


def _describe_check(check: argparse.ArgumentParser) -> None:
    check.add_argument("file", metavar="FILE", help="a geometry file, a case file, or the name of a shape")
    check.add_argument("--plot", metavar="PNG", help="draw the geometry with its labels into this file")
    check.set_defaults(action=_check)


def _version() -> None:
    from geopy import __version__

    print(f"geopy {__version__}")


def _run(arguments: argparse.Namespace) -> None:
    request = [arguments.case, arguments.out, arguments.set, arguments.resume, arguments.overwrite]
    with launched_ranks(launch(), request):
        _run_here(arguments)


def _run_here(arguments: argparse.Namespace) -> None:
    from geopy_cli._case import load_case
    from geopy_cli._run import run_case
    from geopy_cli._toml import parse_assignment

    overrides = dict(parse_assignment(text) for text in arguments.set)
    case = load_case(arguments.case, overrides)
    last = run_case(
        case,
        arguments.out,
        resume=arguments.resume,
        overwrite=arguments.overwrite,
        progress=not arguments.quiet,
    )
    if not arguments.quiet:
        print(f"The run is at t = {last.time:g}, step {last.step}. Its results are in {arguments.out}")


def _init(arguments: argparse.Namespace) -> None:
    from geopy_cli._shipped import write_out

    path = write_out(arguments.name, arguments.path)
    print(f"Wrote {path}. Run it with: geopy run {path} --out results")


def _cases(arguments: argparse.Namespace) -> None:
    for name, path in shipped_cases().items():
        print(f"{name:24}{title(path)}")


def _check(arguments: argparse.Namespace) -> None:
    from geopy_cli._check import check

    check(arguments.file, arguments.plot)
