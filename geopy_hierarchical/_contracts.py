"""Telling a user which members of a Protocol their problem lacks, or has in another form."""

import inspect


def missing_members(problem: object, contract: type) -> list[str]:
    """The public members of a Protocol that the problem does not have.

    It finds those too that the problem hands on through ``__getattr__``, which ``isinstance`` does not from
    Python 3.12 on.
    """
    members = [name for name in dir(contract) if not name.startswith("_")]
    return [name for name in members if getattr(problem, name, None) is None]


def what_is_missing(problem: object, contract: type) -> str | None:
    """The missing members in words, for a refusal, or None if the problem has all that are asked for."""
    see = f"(see geopy.extend.{contract.__name__})"
    missing = missing_members(problem, contract)
    if missing:
        return f"it lacks {', '.join(missing)} {see}"

    for name, method in inspect.getmembers(contract, inspect.isfunction):
        if name.startswith("_"):
            continue
        _, *parameters = inspect.signature(method).parameters  # without self
        if not _takes(getattr(problem, name), parameters, further=name == "solve"):
            return f"its {name} must be a method that is called as {name}({', '.join(parameters)}) {see}"
    return None


def _takes(method: object, parameters: list[str], further: bool) -> bool:
    """Whether a method can be called with so many arguments, and perhaps some ``further`` keywords."""
    if not callable(method):
        return False
    try:
        signature = inspect.signature(method)
        bind = signature.bind_partial if further else signature.bind
        bind(*parameters)
    except TypeError:
        return False
    except ValueError:  # compiled functions may have no signature
        pass
    return True
