"""Other coordinates for a site: angles are converted, positions refused."""

import re
from dataclasses import replace

import numpy as np

from fishnet_client.files import names
from fishnet_client.files.layout import Components, Reading, Unreadable

ANGLES = ("theta", "phi")
FROM_POSITIONS = "If you have positions q, give r = q[l+1] − q[l] in their place"


def takes_angles(components: Components) -> bool:
    return components == ("s1", "s2", "s3")


def from_angles(reading: Reading, labels: str) -> Reading:
    """S = (sin θ cos φ, sin θ sin φ, cos θ)."""
    unit = "degrees" if re.search("deg|°", labels, re.IGNORECASE) else "radians"
    theta, phi = (np.radians(reading.values) if unit == "degrees" else reading.values).T
    for site in np.flatnonzero((theta < 0) | (theta > np.pi + 0.005))[:1]:
        raise Unreadable(
            f"θ = {reading.values[site, 0]:g} is no polar angle in {unit}: measure θ from the "
            "third axis, and if the angles are in degrees, name the columns theta_deg and phi_deg",
            reading.lines[site] if reading.lines else None,
        )
    spins = np.column_stack(
        [np.sin(theta) * np.cos(phi), np.sin(theta) * np.sin(phi), np.cos(theta)]
    )
    note = f"θ is taken as the angle from the third axis and φ as the azimuth, in {unit}"
    return replace(reading, values=spins, notes=[*reading.notes, note])


def refuse_positions(labels: list[str], components: Components, line: int | None = None) -> None:
    """For the labels of a file that has no column of stretches."""
    if "r" in components and not names.find(labels, ("r",)) and (q := names.position(labels)):
        raise Unreadable(
            f"{q!r} seems to name positions, but a state holds the stretches r = q[l+1] − q[l], "
            f"with the last bond closing the ring. Compute those, and name the columns "
            f"{', '.join(components)}",
            line,
        )
