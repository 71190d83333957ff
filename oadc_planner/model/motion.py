"""Motion along a line from rest to rest, with limited speed, acceleration and jerk."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]

RAMP_STEPS = 48  # Straight pieces per ramp; they stray from the curve by centimetres at most.


def ramp_time(speed: ArrayLike, acceleration: float | None, jerk: float | None) -> Floats:
    """Seconds from rest to `speed`. The ramp covers half of speed times this."""
    speed = np.asarray(speed, dtype=float)
    if jerk is None:
        return speed / (acceleration or np.inf)
    smooth = 2 * np.sqrt(speed / jerk)
    if acceleration is None:
        return smooth
    return np.where(speed * jerk > acceleration**2, speed / acceleration + acceleration / jerk, smooth)


def peak_speed(length: ArrayLike, speed: ArrayLike, acceleration: float | None, jerk: float | None) -> Floats:
    """The highest speed from which a leg of this length still leaves room to stop."""
    length = np.asarray(length, dtype=float)
    if jerk is None:
        room = np.sqrt(length * acceleration) if acceleration else np.full_like(length, np.inf)
    else:
        room = np.cbrt(length**2 * jerk / 4)
        if acceleration is not None:
            knee = acceleration**2 / jerk
            room = np.where(room > knee, np.sqrt(knee**2 / 4 + length * acceleration) - knee / 2, room)
    return np.minimum(room, speed)


def move_time(length: ArrayLike, speed: ArrayLike, acceleration: float | None, jerk: float | None) -> Floats:
    peak = peak_speed(length, speed, acceleration, jerk)
    return np.asarray(length) / np.maximum(peak, 1e-300) + ramp_time(peak, acceleration, jerk)


def move_curve(
    length: float, speed: float, acceleration: float | None, jerk: float | None
) -> tuple[Floats, Floats]:
    """Times, and the distance covered at each, to be joined by straight lines."""
    total = float(move_time(length, speed, acceleration, jerk))
    peak = float(peak_speed(length, speed, acceleration, jerk))
    ramp = float(ramp_time(peak, acceleration, jerk))
    if ramp == 0:
        return np.array([0.0, total]), np.array([0.0, length])
    times = np.linspace(0, ramp, RAMP_STEPS + 1)
    if jerk is None:
        covered = peak / ramp * times**2 / 2
    else:
        # Jerk switches on, off, to its negative and off again; each switch adds a cubic.
        rise = min(ramp / 2, (acceleration or np.inf) / jerk)
        cubes = [np.maximum(times - switch, 0) ** 3 for switch in (0, rise, ramp - rise)]
        covered = jerk / 6 * (cubes[0] - cubes[1] - cubes[2])
    return (
        np.maximum.accumulate(np.concatenate([times, total - times[::-1]])),
        np.maximum.accumulate(np.concatenate([covered, length - covered[::-1]])),
    )
