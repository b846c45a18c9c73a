"""Phase fields in a box without flux, by cosine transforms: what a code for this one domain can reach.

Each field obeys u̇ = −A (∂F/∂u − λ Δu), with A = −M Δ if it is conserved and A = M if not. Cosines are the
eigenfunctions of Δ, so each coefficient has an equation û′ = L û + N(u) with a number L. The method ETDRK2 of
Cox and Matthews solves the linear part exactly, and takes N as linear in time over a step.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.fft import dctn, idctn

Array = np.ndarray  # fields are (fields, points, ..., points), at the middles of equal cells

SMALL_EXPONENT = 1e-5  # below it, a series avoids the cancellation in φ₁ and φ₂


@dataclass(frozen=True)
class Box:
    """The equations in a square or a cube."""

    length: float
    lambda_: float
    mobility: float
    conserved: Sequence[bool]  # for each field
    potential: Callable[[Array], Array]
    slopes: Callable[[Array], Array]  # ∂F/∂u for each field
    shift: float  # so much of F″ goes from N into L, which keeps long steps stable

    def energies(self, u: Array, dt: float, times: Sequence[float]) -> Iterator[float]:
        """The free energy at each of the times, from steps of at most dt."""
        axes = tuple(range(1, u.ndim))
        points = u.shape[-1]
        wavenumbers = np.pi / self.length * np.indices(u.shape[1:])
        k2 = (wavenumbers**2).sum(axis=0)
        A = self.mobility * np.array([k2 if conserved else np.ones_like(k2) for conserved in self.conserved])
        L = -A * (self.lambda_ * k2 + self.shift)

        def values(modes: Array) -> Array:
            return idctn(modes, axes=axes, norm="ortho")

        def N(modes: Array) -> Array:
            slopes = dctn(self.slopes(values(modes)), axes=axes, norm="ortho")
            return A * (self.shift * modes - slopes)

        modes = dctn(u, axes=axes, norm="ortho")
        for interval in np.diff([0, *times]):
            steps = math.ceil(round(interval / dt, 9))
            decay, first_weight, second_weight = weights(L, interval / steps)
            for _ in range(steps):
                at_start = N(modes)
                predicted = decay * modes + first_weight * at_start
                modes = predicted + second_weight * (N(predicted) - at_start)

            total = self.potential(values(modes)).sum() + self.lambda_ / 2 * (k2 * modes**2).sum()
            yield float(total) * (self.length / points) ** len(axes)


def weights(L: Array, dt: float) -> tuple[Array, Array, Array]:
    """eᶻ, Δt φ₁ and Δt φ₂ at z = L Δt, where φ₁ = (eᶻ − 1)/z and φ₂ = (φ₁ − 1)/z."""
    z = L * dt
    is_small = abs(z) < SMALL_EXPONENT
    divisor = np.where(is_small, 1, z)
    phi_1 = np.where(is_small, 1 + z / 2, np.expm1(z) / divisor)
    phi_2 = np.where(is_small, 1 / 2 + z / 6, (phi_1 - 1) / divisor)
    return np.exp(z), dt * phi_1, dt * phi_2


def spinodal(ndim: int, points: int, dt: float, times: Sequence[float]) -> Iterator[float]:
    """The paper's spinodal decomposition, with 64 points per unit of length."""
    box = Box(
        length=points / 64,
        lambda_=6.15e-4,
        mobility=1,
        conserved=[True],
        potential=lambda u: (u * u - 1) ** 2 / 4,
        slopes=lambda u: u * (u * u - 1),
        shift=0.5,
    )
    noise = np.random.default_rng(0).uniform(-0.005, 0.005, (1,) + (points,) * ndim)
    return box.energies(noise, dt, times)


def pfhub_1b(points: int, dt: float, times: Sequence[float]) -> Iterator[float]:
    """PFHub's spinodal decomposition, as in the shipped case."""
    box = Box(
        length=200,
        lambda_=2,
        mobility=5,
        conserved=[True],
        potential=lambda c: 5 * ((c - 0.3) * (0.7 - c)) ** 2,
        slopes=lambda c: 10 * (c - 0.3) * (0.7 - c) * (1 - 2 * c),
        shift=0.2,
    )
    c = 0.5 + 0.01 * ripples(*pfhub_grid(points))
    return box.energies(c[None], dt, times)


def pfhub_2b(points: int, dt: float, times: Sequence[float]) -> Iterator[float]:
    """PFHub's Ostwald ripening, as in the shipped case: a solute c, and four order parameters n."""
    alpha = 5

    def interpolation(n: Array) -> Array:
        return (n * n * n * (n * (6 * n - 15) + 10)).sum(axis=0)

    def potential(u: Array) -> Array:
        c = u[0]
        n = u[1:]
        h = interpolation(n)
        barriers = ((n * (1 - n)) ** 2).sum(axis=0)
        overlaps = (n * n).sum(axis=0) ** 2 - (n**4).sum(axis=0)
        return 2 * (c - 0.3) ** 2 * (1 - h) + 2 * (0.7 - c) ** 2 * h + barriers + alpha * overlaps

    def slopes(u: Array) -> Array:
        c = u[0]
        n = u[1:]
        by_c = 4 * (c - 0.3) - 1.6 * interpolation(n)
        by_h = 0.8 - 1.6 * c
        mixed = n * (1 - n)
        others = (n * n).sum(axis=0) - n * n
        by_n = 30 * by_h * mixed**2 + 2 * mixed * (1 - 2 * n) + 4 * alpha * n * others
        return np.array([by_c, *by_n])

    x, y = pfhub_grid(points)
    fields = [0.5 + 0.05 * ripples(x, y)]
    for i in range(1, 5):
        slow = np.cos(0.01 * i * x - 4) * np.cos((0.007 + 0.01 * i) * y)
        fast = np.cos((0.11 + 0.01 * i) * x) * np.cos((0.11 + 0.01 * i) * y)
        rising = np.cos((0.046 + 0.001 * i) * x + (0.0405 + 0.001 * i) * y)
        falling = np.cos((0.031 + 0.001 * i) * x - (0.004 + 0.001 * i) * y)
        fields.append(0.1 * (slow + fast + 1.5 * (rising * falling) ** 2) ** 2)

    conserved = [True, False, False, False, False]
    box = Box(200, lambda_=3, mobility=5, conserved=conserved, potential=potential, slopes=slopes, shift=6)
    return box.energies(np.array(fields), dt, times)


def pfhub_grid(points: int) -> Array:
    return (np.indices((points, points)) + 0.5) * (200 / points)


def ripples(x: Array, y: Array) -> Array:
    """The shape of the solute at the start of both benchmarks."""
    first = np.cos(0.105 * x) * np.cos(0.11 * y)
    second = (np.cos(0.13 * x) * np.cos(0.087 * y)) ** 2
    third = np.cos(0.025 * x - 0.15 * y) * np.cos(0.07 * x - 0.02 * y)
    return first + second + third
