"""Spin states given by a formula."""

import math

import numpy as np

from fishnet_engine.arrays import Floats
from fishnet_engine.errors import PhysicsError
from fishnet_engine.models import profiles


def _check_amplitude(amplitude: float) -> None:
    if not abs(amplitude) <= 1:
        raise PhysicsError(
            f"the amplitude is {amplitude}, but spins have unit length: give one between -1 and 1"
        )


def tilted(profile: profiles.Profile, amplitude: float) -> Floats:
    """S³ = amplitude · profile, with S² = 0 and S¹ ≥ 0."""
    _check_amplitude(amplitude)
    s3 = amplitude * profile.shape
    near = 1 - abs(amplitude) + abs(amplitude) * profile.gap
    return np.stack([np.sqrt(near * (1 + np.abs(s3))), np.zeros_like(s3), s3], axis=-1)


def spin_wave(sites: int, amplitude: float, mode: int) -> Floats:
    _check_amplitude(amplitude)
    phase = profiles.wave_phase(sites, mode)
    s3 = np.full(sites, math.sqrt((1 - amplitude) * (1 + amplitude)))
    return np.stack([amplitude * np.cos(phase), amplitude * np.sin(phase), s3], axis=-1)


def soliton_velocity(kappa: float, wavenumber: float) -> float:
    profiles.check_kappa(kappa)
    if not abs(wavenumber) <= 100:
        raise PhysicsError(f"the wavenumber is {wavenumber}: reduce it to the range from -π to π")
    return -math.sinh(kappa) / kappa * math.sin(wavenumber)


def soliton(sites: int, kappa: float, k: float, center: float, time: float) -> Floats:
    """With R = kappa, D = cosh R − cos k and θ_l = R(l − l₀) + t sinh R sin k:

    S³ = 1 − (sinh²R / D) sech θ_l sech θ_{l+1},
    S⁺ = (sinh R / D) e^{−iφ_l} (sech θ_l − e^{−ik} sech θ_{l+1}),
    φ_l = k(l − l₀) + t(1 − cosh R cos k).
    """
    travelled = soliton_velocity(kappa, k) * time
    distance = profiles.offsets(sites, center + travelled)
    theta = profiles.soliton_phase(kappa, distance)
    phi = k * (distance + travelled) + time * (1 - math.cosh(kappa) * math.cos(k))
    here, ahead = 1 / np.cosh(theta), 1 / np.cosh(theta + kappa)
    # Half angles keep the digits of a wide soliton: D = 2 root², and the bracket has no difference.
    root = math.hypot(math.sinh(kappa / 2), math.sin(k / 2))
    height = math.sinh(kappa) / root
    slope = math.sinh(kappa / 2) / root * np.sinh(theta + kappa / 2) * here
    twist = 1j * math.sin(k / 2) / root * np.exp(-0.5j * k)
    raising = height * np.exp(-1j * phi) * ahead * (slope + twist)
    return np.stack([raising.real, raising.imag, 1 - height**2 / 2 * here * ahead], axis=-1)
