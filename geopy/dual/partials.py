"""The partial derivatives of the functions that act entry by entry: NumPy's, and some of scipy.special."""

from collections.abc import Callable
from functools import cache
from math import log, pi, sqrt

import numpy as np

from geopy._base.arrays import Factor

Partial = Callable[..., Factor]  # of the function's value f, and then of its arguments
Partials = tuple[Partial | None, ...]  # one for each argument; None where there is no such derivative


def _over(a: Factor, b: Factor) -> Factor:
    """a / b, and 0 where b is 0: at the tip of a cone, no direction is preferred."""
    return np.where(b == 0, 0.0, a / b)


def _by_base(f: Factor, a: Factor, b: Factor) -> Factor:
    return b * a ** np.where(b == 0, 1.0, b - 1.0)  # a⁰ is constant at a = 0 too


def _by_exponent(f: Factor, a: Factor, b: Factor) -> Factor:
    return np.where(f == 0, 0.0, f * np.log(a))


_OF_NUMPY: dict[np.ufunc, Partials] = {
    np.add: (lambda f, a, b: 1.0, lambda f, a, b: 1.0),
    np.subtract: (lambda f, a, b: 1.0, lambda f, a, b: -1.0),
    np.divide: (lambda f, a, b: np.divide(1.0, b), lambda f, a, b: -f / b),
    np.power: (_by_base, _by_exponent),
    np.float_power: (_by_base, _by_exponent),
    np.remainder: (lambda f, a, b: 1.0, lambda f, a, b: -np.floor_divide(a, b)),
    np.fmod: (lambda f, a, b: 1.0, lambda f, a, b: (f - a) / b),
    np.positive: (lambda f, a: 1.0,),
    np.negative: (lambda f, a: -1.0,),
    np.conjugate: (lambda f, a: 1.0,),
    np.absolute: (lambda f, a: np.sign(a),),
    np.fabs: (lambda f, a: np.sign(a),),
    np.copysign: (lambda f, a, b: np.sign(a) * np.sign(f), lambda f, a, b: 0.0),
    np.reciprocal: (lambda f, a: -f * f,),
    np.square: (lambda f, a: 2 * a,),
    np.sqrt: (lambda f, a: 0.5 / f,),
    np.cbrt: (lambda f, a: 1 / (3 * f * f),),
    np.hypot: (lambda f, a, b: _over(a, f), lambda f, a, b: _over(b, f)),
    np.exp: (lambda f, a: f,),
    np.exp2: (lambda f, a: log(2) * f,),
    np.expm1: (lambda f, a: np.exp(a),),
    np.log: (lambda f, a: 1 / a,),
    np.log2: (lambda f, a: 1 / (log(2) * a),),
    np.log10: (lambda f, a: 1 / (log(10) * a),),
    np.log1p: (lambda f, a: 1 / (1 + a),),
    np.logaddexp: (lambda f, a, b: np.exp(a - f), lambda f, a, b: np.exp(b - f)),
    np.logaddexp2: (lambda f, a, b: np.exp2(a - f), lambda f, a, b: np.exp2(b - f)),
    np.sin: (lambda f, a: np.cos(a),),
    np.cos: (lambda f, a: -np.sin(a),),
    np.tan: (lambda f, a: 1 + f * f,),
    np.arcsin: (lambda f, a: 1 / np.sqrt((1 - a) * (1 + a)),),
    np.arccos: (lambda f, a: -1 / np.sqrt((1 - a) * (1 + a)),),
    np.arctan: (lambda f, a: 1 / (1 + a * a),),
    np.arctan2: (lambda f, a, b: _over(b, a * a + b * b), lambda f, a, b: _over(-a, a * a + b * b)),
    np.sinh: (lambda f, a: np.cosh(a),),
    np.cosh: (lambda f, a: np.sinh(a),),
    np.tanh: (lambda f, a: 1 - f * f,),
    np.arcsinh: (lambda f, a: 1 / np.hypot(a, 1),),
    np.arccosh: (lambda f, a: 1 / np.sqrt((a - 1) * (a + 1)),),
    np.arctanh: (lambda f, a: 1 / ((1 - a) * (1 + a)),),
    np.deg2rad: (lambda f, a: pi / 180,),
    np.radians: (lambda f, a: pi / 180,),
    np.rad2deg: (lambda f, a: 180 / pi,),
    np.degrees: (lambda f, a: 180 / pi,),
}

# These are constant between their jumps, so their results are plain arrays.
STEPS = frozenset(
    [
        *(np.less, np.less_equal, np.greater, np.greater_equal, np.equal, np.not_equal),
        *(np.logical_and, np.logical_or, np.logical_xor, np.logical_not),
        *(np.sign, np.signbit, np.heaviside, np.isfinite, np.isinf, np.isnan),
        *(np.floor, np.ceil, np.rint, np.trunc, np.floor_divide),
    ]
)

# These return one of their two arguments.
CHOICES = frozenset([np.maximum, np.minimum, np.fmax, np.fmin])


def partials_of(ufunc: np.ufunc) -> Partials | None:
    """The derivatives of a function, if they are known."""
    return _OF_NUMPY.get(ufunc) or _of_scipy().get(ufunc)


@cache
def _of_scipy() -> dict[np.ufunc, Partials]:
    from scipy import special

    return {
        special.erf: (lambda f, a: 2 / sqrt(pi) * np.exp(-a * a),),
        special.erfc: (lambda f, a: -2 / sqrt(pi) * np.exp(-a * a),),
        special.erfcx: (lambda f, a: 2 * a * f - 2 / sqrt(pi),),
        special.erfinv: (lambda f, a: sqrt(pi) / 2 * np.exp(f * f),),
        special.ndtr: (lambda f, a: np.exp(-a * a / 2) / sqrt(2 * pi),),
        special.expit: (lambda f, a: f * special.expit(-a),),
        special.logit: (lambda f, a: 1 / (a * (1 - a)),),
        special.entr: (lambda f, a: -1 - np.log(a),),
        special.xlogy: (lambda f, a, b: np.log(b), lambda f, a, b: np.divide(a, b)),
        special.xlog1py: (lambda f, a, b: np.log1p(b), lambda f, a, b: np.divide(a, 1 + b)),
        special.gamma: (lambda f, a: f * special.digamma(a),),
        special.gammaln: (lambda f, a: special.digamma(a),),
        special.digamma: (lambda f, a: special.polygamma(1, a),),
        special.exp1: (lambda f, a: -np.exp(-a) / a,),
        special.expi: (lambda f, a: np.exp(a) / a,),
        special.j0: (lambda f, a: -special.j1(a),),
        special.j1: (lambda f, a: special.jvp(1, a),),
        special.i0: (lambda f, a: special.i1(a),),
        special.i1: (lambda f, a: special.ivp(1, a),),
        special.k0: (lambda f, a: -special.k1(a),),
        special.k1: (lambda f, a: special.kvp(1, a),),
        special.jv: (None, lambda f, order, a: special.jvp(order, a)),
        special.yv: (None, lambda f, order, a: special.yvp(order, a)),
        special.iv: (None, lambda f, order, a: special.ivp(order, a)),
        special.kv: (None, lambda f, order, a: special.kvp(order, a)),
        special.cbrt: _OF_NUMPY[np.cbrt],
        special.exp2: _OF_NUMPY[np.exp2],
        special.expm1: _OF_NUMPY[np.expm1],
        special.log1p: _OF_NUMPY[np.log1p],
    }
