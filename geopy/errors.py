"""The exceptions that geopy raises on purpose. Each message names its cause."""


class GeopyError(Exception):
    """The base of all errors that geopy raises on purpose."""


class InputError(GeopyError, ValueError):
    """An argument, a file or a user's function that cannot be used."""


class NotFiniteError(InputError):
    """NaN or infinity at a quadrature point. A time stepper may try again with a smaller step."""


class ConvergenceError(GeopyError, RuntimeError):
    """A solver that did not reach its tolerance."""


class GeopyWarning(UserWarning):
    """A computation that can go on, but whose result may be poor."""
