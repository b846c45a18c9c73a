"""The L² error of GeoPDEs' example ex_BE_beam_static, free of round-off: python tests/beam_in_40_digits.py

The discrete problem is the catalogue's, with its space and its quadrature, but it is assembled and solved in
40-digit arithmetic, and without geopy. The beam is guided at x = 0 and pinned at x = LENGTH.
"""

import mpmath
from mpmath import mpf, pi, sin

DIGITS = 40
LENGTH = 15
EI = 17500
FORCE_AT_START = 3
MOMENT_AT_END = -10
DEGREE = 3
NEL = 20
NDOF = NEL + DEGREE


def load(x):
    return sin(pi * x / LENGTH) / 2


def exact(x):
    cubic = x**3 * (5 + 2 * pi) / (4 * pi) - x**2 * (110 * pi + 225) / (4 * pi) - 3375 * x / (2 * pi**3)
    constant = (50625 + 16875 * pi**2 + 9000 * pi**3) / (2 * pi**3)
    return (cubic + constant + 50625 * sin(pi * x / LENGTH) / (2 * pi**4)) / EI


def knot(i):
    """The open, uniform knot vector."""
    return mpf(LENGTH) * min(max(i - DEGREE, 0), NEL) / NEL


def bspline(i, p, x, order):
    """A derivative of the i-th B-spline of degree p, by the recursion of Cox and de Boor."""
    if not knot(i) <= x <= knot(i + p + 1):
        return 0
    if p == 0:
        return int(x < knot(i + 1) or x == LENGTH)

    total = 0
    rise = knot(i + p) - knot(i)
    if rise:
        factor = p if order else x - knot(i)
        total += factor / rise * bspline(i, p - 1, x, max(order - 1, 0))
    fall = knot(i + p + 1) - knot(i + 1)
    if fall:
        factor = -p if order else knot(i + p + 1) - x
        total += factor / fall * bspline(i + 1, p - 1, x, max(order - 1, 0))
    return total


def basis(x, order=0):
    """The column of all B-splines at x, or of their derivatives."""
    return mpmath.matrix([bspline(i, DEGREE, x, order) for i in range(NDOF)])


def quadrature():
    """The points and weights of the Gauss rule with five points on each element."""
    nodes, weights = mpmath.gauss_quadrature(5, "legendre01")
    h = mpf(LENGTH) / NEL
    return [((e + node) * h, weight * h) for e in range(NEL) for node, weight in zip(nodes, weights)]


def solve():
    """The coefficients of u, from ∫ EI u″ v″ = ∫ f v + force · v(0) + moment · v′(LENGTH)."""
    K = mpmath.zeros(NDOF)
    b = FORCE_AT_START * basis(0) + MOMENT_AT_END * basis(LENGTH, order=1)
    for x, dx in quadrature():
        curvature = basis(x, order=2)
        K += curvature * (EI * dx * curvature.T)
        b += load(x) * dx * basis(x)

    # u′(0) = 0 makes the first two coefficients equal, and u(LENGTH) = 0 makes the last one zero.
    free = mpmath.eye(NDOF)[:, 1 : NDOF - 1]
    free[0, 0] = 1
    return free * mpmath.lu_solve(free.T * K * free, free.T * b)


def l2_error():
    u = solve()
    return mpmath.sqrt(sum((mpmath.fdot(u, basis(x)) - exact(x)) ** 2 * dx for x, dx in quadrature()))


if __name__ == "__main__":
    with mpmath.workdps(DIGITS):
        print(mpmath.nstr(l2_error(), 20))
