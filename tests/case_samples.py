"""Small cases, and helpers to write them out and to read their results."""

import csv
import json
from pathlib import Path

import numpy as np

from geopy_cli._settings import overridden

DATA = Path(__file__).parent / "data"

DROP = {
    "geometry": {"name": "square"},
    "space": {"degree": 2, "nsub": 2, "levels": 4},
    "model": {"lambda": 0.002},
    "initial": {"u": "tanh((0.25 - sqrt(0.6*(x - 0.2)**2 + 1.8*(y - 0.3)**2))/0.06)"},
    "time": {"dt": 0.001, "end": 0.004},
    "adaptivity": {"threshold": 0.2},
    "output": {"every": 0.002, "integrals": {"moment": "x*u"}},
}
FRONT = {"geometry.name": "interval", "initial.u": "tanh((x - 0.3)/0.03)", "space.levels": 5}
FEEDING = {  # the drop grows on a nutrient
    "model": {"potential": "(phi**2 - 1)**2 / 4"},
    "initial": None,
    "definitions": {"h": "(1 + phi) / 2"},
    "fields": {
        "phi": {
            "equation": "cahn-hilliard",
            "lambda": 0.002,
            "source": "10*n*h",
            "initial": DROP["initial"]["u"],
            "noise": 0.01,
        },
        "n": {"equation": "diffusion", "source": "-50*n*h", "initial": 1, "dirichlet": {"2": 1}},
    },
    "output.integrals": {"uptake": "50*n*h"},
}


def tables(changes=None):
    return overridden(DROP, changes or {})


def toml_text(case):
    def value(given):
        if isinstance(given, dict):
            return (
                "{" + ", ".join(f"{json.dumps(key)} = {value(entry)}" for key, entry in given.items()) + "}"
            )
        return repr(given) if isinstance(given, float) else json.dumps(given)

    return "".join(
        f"[{name}]\n" + "".join(f"{key} = {value(entry)}\n" for key, entry in table.items())
        for name, table in case.items()
    )


def write_case(path, changes=None):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(toml_text(tables(changes)))
    return path


def read_csv(path):
    with open(path, newline="", encoding="utf-8") as file:
        names, *rows = csv.reader(file)
    return dict(zip(names, np.array(rows, dtype=float).T, strict=True))


def contents(folder):
    return {str(path.relative_to(folder)): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def assert_same_result(folder, unbroken):
    """The same files, and the history, the series and the states to the last byte."""
    ours, theirs = contents(folder), contents(unbroken)
    assert sorted(ours) == sorted(theirs)
    for name in ours:
        if name.endswith(".npz"):
            with np.load(folder / name) as a, np.load(unbroken / name) as b:
                assert all(np.array_equal(a[key], b[key]) for key in set(a) - {"header", "checksum"}), name
        else:
            assert ours[name] == theirs[name], name
