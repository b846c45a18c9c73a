"""Telling a user which members of a Protocol their problem lacks."""


def missing_members(problem: object, contract: type) -> list[str]:
    """The public members of a Protocol that the problem does not have.

    It finds those too that the problem hands on through ``__getattr__``, which ``isinstance`` does not from
    Python 3.12 on.
    """
    members = [name for name in dir(contract) if not name.startswith("_")]
    return [name for name in members if getattr(problem, name, None) is None]


def what_is_missing(problem: object, contract: type) -> str | None:
    """The missing members in words, for a refusal, or None if the problem has all."""
    missing = missing_members(problem, contract)
    if not missing:
        return None
    return f"it lacks {', '.join(missing)} (see geopy.extend.{contract.__name__})"
