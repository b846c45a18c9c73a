"""What a picture calls the quantity that it shows."""

import numpy as np

from geopy.io.quantities import Component, Quantity

_PREFIXES = {"real": "Re", "imag": "Im", "phase": "arg"}


def label_of(
    field_name: str, quantity: Quantity, component: Component, is_scalar: bool, part: str | None
) -> str:
    """Such as "u", "grad p [0]", "|grad u|" or "Re u". ``part`` is None for a real quantity."""
    name = _name(field_name, quantity)
    if component is not None:
        name = f"{name} {np.atleast_1d(component).tolist()}"
    if part in _PREFIXES:
        name = name or "quantity"  # a lambda has none
        name = f"{_PREFIXES[part]} {name}"

    is_a_size = part == "abs" or (component is None and not is_scalar)
    return f"|{name}|" if name and is_a_size else name


def plain(text: str) -> str:
    """A text in which Matplotlib finds no mathematics."""
    return text.replace("$", r"\$")


def _name(field_name: str, quantity: Quantity) -> str:
    if callable(quantity):
        name = getattr(quantity, "__name__", "")  # a partial function has none
        return name.replace("<lambda>", "").replace("_", " ").strip()
    return field_name if quantity == "value" else f"{quantity} {field_name}"
