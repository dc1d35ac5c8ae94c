"""Blaschke factors: moving roots across the unit circle without changing autocovariances."""

from collections.abc import Iterable, Iterator
from itertools import product
from typing import Any

import numpy as np

from bayesvar.errors import InputError
from bayesvar.numerics.arrays import Complexes, Floats
from bayesvar.numerics.zeros import ROOT_TOLERANCE
from bayesvar.svarma.system import System

_NEGLIGIBLE = 1e-9
# Polynomials are multiplied at points of the circle, turned by an angle that no root will have.
_TURN = 0.2137


def flippable(roots: Complexes) -> list[list[complex]]:
    """The distinct roots, each as often as it is repeated. One root stands for a complex pair."""
    groups: list[list[complex]] = []
    for root in roots:
        near = (g for g in groups if abs(root - g[0]) < 2 * ROOT_TOLERANCE * max(abs(root), 1))
        if group := next(near, None):
            group.append(root)
        else:
            groups.append([root])
    # Rounding scatters a repeated root, but leaves the mean of its copies accurate.
    centres = [(complex(np.mean(group)), len(group)) for group in groups]
    return [
        [centre if centre.imag > ROOT_TOLERANCE else complex(centre.real)] * count
        for centre, count in centres
        if centre.imag > -ROOT_TOLERANCE
    ]


def choices(roots: Complexes) -> Iterator[list[complex]]:
    """Every set of roots that can be flipped, the empty one first."""
    groups = flippable(roots)
    for counts in product(*(range(len(group) + 1) for group in groups)):
        yield [root for group, count in zip(groups, counts, strict=True) for root in group[:count]]


def flipped(
    system: System, *, ar_roots: Iterable[complex] = (), ma_roots: Iterable[complex] = ()
) -> System:
    """Move each root z, with its conjugate, to 1/z. The new Θ_0 is lower triangular."""
    result = system.scaled(1 / system.units)
    for root in ma_roots:
        result = _flip_ma(result, root)
    for root in ar_roots:
        result = _flip_ar(result, root)
    return result.scaled(system.units)


def _flip_ma(system: System, root: complex) -> System:
    """Θ(z) (I + (b(z) - 1) u u*), where Θ(root) u = 0."""
    polynomial = system.ma_polynomial.astype(complex)
    points = _points(len(polynomial))
    null = _null_vector(system.ma_polynomial, root)
    for pole in _with_conjugate(root):
        projection = np.outer(null, null.conj()) / np.vdot(null, null)
        factor = _stretch(projection, _blaschke(points, pole))
        polynomial = _interpolate(_at(polynomial, points) @ factor)
        if pole.imag > 0:
            null = _stretch(projection, 1 / _blaschke(pole.conjugate(), pole)) @ null.conj()
    return System(system.lag_coefs, _real_form(polynomial))


def _flip_ar(system: System, root: complex) -> System:
    """R(z) Π(z) and R(z) Θ(z) U(z), with R = I + (b - 1) x w' and U = I + (1/b - 1) u u*.

    w' Π(root) = 0, and u and x are the directions in which the poles of R and U cancel.
    """
    ar, ma = system.ar_polynomial.astype(complex), system.ma_polynomial.astype(complex)
    points = _points(max(len(ar), len(ma)))
    null = _null_vector(system.ar_polynomial.swapaxes(1, 2), root)
    for pole in _with_conjugate(root):
        shock = (null @ _at(ma, pole)).conj()
        image = _at(ma, 1 / pole.conjugate()) @ shock
        if abs(null @ image) < _NEGLIGIBLE * max(float(np.linalg.norm(shock)), _NEGLIGIBLE):
            raise InputError(
                f"The autoregressive root {root:.4g} cannot be flipped: the moving average "
                "cancels it or its mirror image. Remove the common factor."
            )
        left = np.outer(image, null) / (null @ image)
        right = np.outer(shock, shock.conj()) / np.vdot(shock, shock)
        values = _blaschke(points, pole)
        factor = _stretch(left, values)
        ar = _interpolate(factor @ _at(ar, points))[: len(ar)]
        ma = _interpolate(factor @ _at(ma, points) @ _stretch(right, 1 / values))[: len(ma)]
        if pole.imag > 0:
            null = null.conj() @ _stretch(left, 1 / _blaschke(pole.conjugate(), pole))
    first = np.linalg.inv(ar[0])
    return System(-(first @ ar[1:]).real, _real_form(first @ ma))


def _with_conjugate(root: complex) -> list[complex]:
    return [root, root.conjugate()] if root.imag else [root]


def _blaschke(z: Any, root: complex) -> Any:
    """b(z), which has modulus 1 on the unit circle."""
    return (1 - root.conjugate() * z) / (z - root)


def _stretch(projection: Complexes, factors: Any) -> Complexes:
    return np.eye(len(projection)) + np.multiply.outer(factors - 1, projection)


def _points(count: int) -> Complexes:
    return np.exp(1j * (_TURN + 2 * np.pi * np.arange(count) / count))


def _at(polynomial: Floats | Complexes, z: Any) -> Complexes:
    return np.tensordot(np.power.outer(z, np.arange(len(polynomial))), polynomial, 1)


def _interpolate(values: Complexes) -> Complexes:
    """The polynomial that has these values at `_points`."""
    turns = np.exp(-1j * _TURN * np.arange(len(values)))
    return np.fft.fft(values, axis=0) * turns[:, None, None] / len(values)


def _null_vector(polynomial: Floats, root: complex) -> Complexes:
    return np.linalg.svd(_at(polynomial, root if root.imag else root.real))[2][-1].conj()


def _real_form(polynomial: Complexes) -> Floats:
    """Undo the constant unitary factor by which `polynomial` differs from a real one."""
    n = polynomial.shape[1]
    stacked = polynomial.reshape(-1, n)
    axes, sizes, _ = np.linalg.svd(np.hstack([stacked.real, stacked.imag]), full_matrices=False)
    triangle = np.linalg.qr((axes[:, :n] * sizes[:n]).T)[1].T
    return (triangle * np.where(np.diag(triangle) < 0, -1, 1)).reshape(polynomial.shape)
