"""The adaptivity that a case's settings describe."""

from dataclasses import replace

from geopy import InputError
from geopy_cli._model import Model, wells_of
from geopy_cli._settings import Settings, about, is_adaptive
from geopy_hierarchical import InterfaceTracking


def tracking_of(settings: Settings) -> InterfaceTracking | None:
    if not is_adaptive(settings):
        return None
    if settings["adaptivity.fields"] == []:
        raise InputError("adaptivity.fields is empty: name a field, or leave the key out")
    with about("adaptivity"):
        return InterfaceTracking(
            levels=settings["space.levels"],
            threshold=settings["adaptivity.threshold"],
            indicator=settings["adaptivity.indicator"],
            admissibility=settings["adaptivity.admissibility"],
            grading=settings["adaptivity.grading"],
            coarsen_after=settings["adaptivity.coarsen_after"],
            start=settings["adaptivity.start"],
            margin=settings["adaptivity.margin"],
        )


def following(adaptivity: InterfaceTracking, settings: Settings, model: Model) -> InterfaceTracking:
    """With the fields that the mesh is to follow: by default those that have wells, or else all."""
    wells = wells_of(model)
    if settings["fields"]:
        with_wells = [name for name in wells if wells[name]]
        return replace(adaptivity, fields=settings["adaptivity.fields"] or with_wells or list(wells))
    if adaptivity.indicator == "field" and not wells["u"]:
        raise InputError(
            "the field indicator needs a potential with two wells: "
            'give model.wells, or set adaptivity.indicator = "gradient"'
        )
    return adaptivity
