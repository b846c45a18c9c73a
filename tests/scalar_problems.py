"""The scalar problems of the catalogue's entries, uniform and adaptive."""

import catalogue
from catalogue import function, parse

import geopy as gp


def diffusion_data(entry, rdim):
    """The fields that Laplace and its relatives share."""
    c, bc, data = parse(entry["coefficients"]["c"]), entry["bc"], entry["data"]
    fields = {"c_diff": function(c), "drchlt_sides": bc.get("dirichlet", ())}
    if data != "from_exact":
        return fields | {"f": function(data["f"]), "h": function(data["dirichlet"])}
    calculus, u = catalogue.Calculus(entry, rdim), parse(entry["exact"]["u"])
    flux = [c * slope for slope in calculus.grad(u)]
    fields |= {"f": 0.0 if _has_no_source(entry) else function(-calculus.div(flux)), "h": function(u)}
    return fields | {"nmnn_sides": bc.get("neumann", ()), "g": catalogue.times_normal(flux)}


def laplace(entry, rdim, Cpen):
    weak = entry["bc"].get("weak_dirichlet", ())
    return gp.problems.Laplace(**diffusion_data(entry, rdim), weak_drchlt_sides=weak, Cpen=Cpen)


def fourth_order(entry, rdim, dudn_weight):
    c, bc = parse(entry["coefficients"]["c"]), entry["bc"]
    if entry["data"] == "from_exact":
        calculus, u = catalogue.Calculus(entry, rdim), parse(entry["exact"]["u"])
        f = 0 if _has_no_source(entry) else calculus.laplacian((c * calculus.laplacian(u)).factor())
        data = {"f": function(f), "h": function(u), "dudn": catalogue.times_normal(calculus.grad(u))}
    else:
        data = {"f": function(entry["data"]["f"])}
    kind = gp.problems.Bilaplace if entry["problem"] == "bilaplace" else gp.problems.KirchhoffPlate
    sides = {f"{name}_sides": bc.get(name, ()) for name in ("clamped", "simply_supported")}
    return kind(c_diff=function(c), **sides, **data, dudn_weight=dudn_weight)


def _has_no_source(entry):
    """Near a singular corner, the derivatives of the formula would cancel only up to round-off."""
    return "f = 0" in entry.get("note", "")
