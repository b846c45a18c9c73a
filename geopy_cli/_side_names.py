"""Boundary conditions that give a side by the name which it has in the geometry file."""

from collections.abc import Mapping

from geopy import InputError
from geopy.geo import Geometry
from geopy_cli._settings import Settings

_BY_SIDE = ("boundary.dirichlet", "boundary.flux", "boundary.contact_angle")
_BY_SIDE_OF_A_FIELD = ("dirichlet", "flux")


def with_labels(given: Settings, geometry: Geometry) -> Settings:
    """The same settings with a label in the place of each name, so that both are the same case."""
    settings = dict(given)
    for key in _BY_SIDE:
        settings[key] = _by_label(given[key], key, geometry)

    settings["fields"] = {name: dict(table) for name, table in given["fields"].items()}
    for name, table in settings["fields"].items():
        for key in _BY_SIDE_OF_A_FIELD:
            table[key] = _by_label(table[key], f"fields.{name}.{key}", geometry)
    return settings


def labels_with_conditions(settings: Settings) -> set[int]:
    """The sides for which settings with labels give any condition."""
    tables = [settings[key] for key in _BY_SIDE]
    tables += [field[key] for field in settings["fields"].values() for key in _BY_SIDE_OF_A_FIELD]
    return {int(label) for table in tables for label in table}


def _by_label(table: Mapping[str, object], key: str, geometry: Geometry) -> dict[str, object]:
    by_label = {}
    for side, entry in table.items():
        label = side if side.isdigit() else _label_of(side, key, geometry)
        if label in by_label:
            raise InputError(f"{key} gives side {label} twice, by its label and by its name")
        by_label[label] = entry
    return by_label


def _label_of(name: str, key: str, geometry: Geometry) -> str:
    names = geometry.boundary_names
    if name in names:
        return str(names[name])
    known = f"or the names {', '.join(map(repr, names))}" if names else "since this geometry names none"
    raise InputError(f"{key}: there is no side {name!r}; give the labels of sides, from 1, {known}")
