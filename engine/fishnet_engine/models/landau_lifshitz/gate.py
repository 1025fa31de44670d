"""The spin gates. Both have ψ_τ⁻¹ = ψ_{−τ}."""

from typing import NamedTuple

from fishnet_engine.kernels.compiler import compiled_methods, inlined
from fishnet_engine.kernels.lanes import (
    Lanes,
    clamp,
    conj,
    like,
    multiply_add,
    norm,
    pair,
    scaled_product,
)
from fishnet_engine.kernels.mobius import Matrix, eigenvector
from fishnet_engine.kernels.sweeps import Pack, Variable

Quotient = tuple[Lanes, Lanes, Lanes]
"""a/b as its factors a, b̄ and 1/|b|²."""


@compiled_methods
class AnisotropicGate(NamedTuple):
    """On x = (Re ζ, Im ζ), with the coefficients c = (cos 2ϱτ, sin(2ϱτ)/sinh 2ϱ)."""

    cosh: float
    """cosh 2ϱ."""
    sinh_squared: float
    """sinh² 2ϱ, which is negative in the easy plane."""
    pole: float
    """The |ζ| that stands for the south pole, ζ = ∞."""
    shape: tuple[int, int] = (0, 0)

    def at_site(self, c: Variable, xi: Variable) -> Variable:
        return c[0] * xi[0] + self.sinh_squared * c[1] * xi[1], c[1] * xi[0] - c[0] * xi[1]

    def mobius(self, x: Variable, c: Variable, inverse: bool) -> Matrix:
        """H(u, v) = (A v + (B|v|² − C) u) / (A u v̄ + B − C|v|²) as a map of u, for v = x.

        A = sh(2), B = sh(2 − 2iτ) and C = sh(2iτ) are divided by A, and C is imaginary.
        """
        v = pair(x[0], x[1])
        n = norm(v)
        c_imag = -c[1] if inverse else c[1]
        b_real, b_imag = c[0], -self.cosh * c_imag
        upper = pair(b_real * n, multiply_add(b_imag, n, -c_imag))
        lower = pair(b_real, multiply_add(-c_imag, n, b_imag))
        return upper, v, conj(v), lower

    def image(self, m: Matrix, u: Lanes, overlap: Lanes) -> Quotient:
        return self.quotient(multiply_add(m[0], u, m[1]), overlap + m[3])

    def apply(
        self, x: Variable, y: Variable, c: Variable, inverse: bool
    ) -> tuple[Variable, Variable]:
        """x′ = H(x, y) and y′ = H(y, x), whose denominators share u v̄."""
        u, v = pair(x[0], x[1]), pair(y[0], y[1])
        overlap = u * conj(v)
        # Both divisions start before either result is needed.
        new_x = self.image(self.mobius(y, c, inverse), u, overlap)
        new_y = self.image(self.mobius(x, c, inverse), v, conj(overlap))
        return self.zeta(new_x), self.zeta(new_y)

    def from_ray(self, a: Lanes, b: Lanes, inverse: bool) -> Variable:
        return self.zeta(self.quotient(a, b))

    def quotient(self, a: Lanes, b: Lanes) -> Quotient:
        """Nudging b here, and clamping ζ below, move a spin by far less than rounding does."""
        b = b + 1 / self.pole
        return a, conj(b), 1 / norm(b)

    def zeta(self, quotient: Quotient) -> Variable:
        zeta = scaled_product(*quotient)
        return clamp(zeta.real, self.pole), clamp(zeta.imag, self.pole)

    def fixed_point(self, pack: Pack, c: Variable, inverse: bool) -> tuple[Variable, bool]:
        return eigenvector(self, pack, c, inverse)

    def guess(self, x: Variable) -> Variable:
        """A direction that no symmetry singles out, lest it be the repulsive fixed point."""
        return like(x[0], 0.6180339887), like(x[0], 0.4142135624)

    def mismatch(self, y: Variable, z: Variable) -> Lanes:
        u, v = pair(y[0], y[1]), pair(z[0], z[1])
        return 4 * norm(u - v) / ((1 + norm(u)) * (1 + norm(v)))

    def restored(self, x: Variable) -> Variable:
        return x


@inlined
def _sum(x: Variable, y: Variable) -> Variable:
    return x[0] + y[0], x[1] + y[1], x[2] + y[2]


@inlined
def _difference(x: Variable, y: Variable) -> Variable:
    return x[0] - y[0], x[1] - y[1], x[2] - y[2]


@inlined
def _scaled(k: Lanes, x: Variable) -> Variable:
    return k * x[0], k * x[1], k * x[2]


@inlined
def _moved(x: Variable, k: Lanes, y: Variable) -> Variable:
    """x + k y."""
    return multiply_add(k, y[0], x[0]), multiply_add(k, y[1], x[1]), multiply_add(k, y[2], x[2])


@inlined
def _plus_cross(z: Variable, x: Variable, y: Variable) -> Variable:
    """z + x×y."""
    return (
        multiply_add(x[1], y[2], multiply_add(-x[2], y[1], z[0])),
        multiply_add(x[2], y[0], multiply_add(-x[0], y[2], z[1])),
        multiply_add(x[0], y[1], multiply_add(-x[1], y[0], z[2])),
    )


@inlined
def _plus_square(k: Lanes, x: Variable) -> Lanes:
    """k + |x|²."""
    return multiply_add(x[0], x[0], multiply_add(x[1], x[1], multiply_add(x[2], x[2], k)))


@compiled_methods
class IsotropicGate(NamedTuple):
    """On x = (S¹, S², S³), with the coefficients c = (4τ², τ)."""

    shape: tuple[int, int, int] = (0, 0, 0)

    def at_site(self, c: Variable, xi: Variable) -> Variable:
        return 4 * norm(c[1] - xi[1]), c[1] - xi[1]

    def apply(
        self, x: Variable, y: Variable, c: Variable, inverse: bool
    ) -> tuple[Variable, Variable]:
        """x′ = y + τ (τ (x − y) + y×x) / (τ² + Δ²), and y′ = x + y − x′.

        With Δ² = |x + y|²/4, nearly opposite spins keep their digits and lengths do not run away.
        """
        total, tau = _sum(x, y), -c[1] if inverse else c[1]
        weight = 4 * tau / _plus_square(c[0], total)
        new_x = _moved(y, weight, _plus_cross(_scaled(tau, _difference(x, y)), total, x))
        return new_x, _difference(total, new_x)

    def mobius(self, x: Variable, c: Variable, inverse: bool) -> Matrix:
        """The anisotropic matrix at ϱ = 0, times 1 + S³."""
        imag = (2 if inverse else -2) * c[1]
        return pair(1 - x[2], imag), pair(x[0], -x[1]), pair(x[0], x[1]), pair(1 + x[2], imag)

    def from_ray(self, a: Lanes, b: Lanes, inverse: bool) -> Variable:
        weight = 1 / (norm(a) + norm(b))
        raising = 2 * weight * (conj(a) * b)
        return raising.real, raising.imag, (norm(b) - norm(a)) * weight

    def fixed_point(self, pack: Pack, c: Variable, inverse: bool) -> tuple[Variable, bool]:
        return eigenvector(self, pack, c, inverse)

    def guess(self, x: Variable) -> Variable:
        """A direction that no symmetry singles out, lest it be the repulsive fixed point."""
        return like(x[0], 23 / 49), like(x[0], 24 / 49), like(x[0], 36 / 49)

    def mismatch(self, y: Variable, z: Variable) -> Lanes:
        return _plus_square(0, _difference(y, z))

    def restored(self, x: Variable) -> Variable:
        """One Newton step towards unit length."""
        return _moved(x, -0.5 * _plus_square(-1, x), x)
