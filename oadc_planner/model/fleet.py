"""The aircraft and the air they fly in."""

import math
from dataclasses import dataclass
from typing import Any

from oadc_planner.model import limits
from oadc_planner.model.profiles import PROFILES
from oadc_planner.model.site import Point, as_point

_FROM_PROFILE = float("nan")  # Told from a caller's NaN by identity.


@dataclass(frozen=True)
class Uav:
    """One aircraft. The defaults are the paper's; `profile` fills in what is left out.

    `pad` is where it takes off and lands, if not at the base. With `start` it is already in the
    air there, at its altitude.
    """

    id: str
    speed: float = _FROM_PROFILE
    flight_time: float = 1500.0
    travel_power: float = 3500.0
    receive_power: float = 10.0
    profile: str = "ideal"
    acceleration: float | None = None
    jerk: float | None = None
    climb_rate: float | None = None
    descent_rate: float | None = None
    hover_power: float = _FROM_PROFILE
    altitude: float = 40.0
    reserve: float = 0.0
    sorties: int = 1
    turnaround: float = 0.0
    start: Point | None = None
    pad: Point | None = None

    def __post_init__(self) -> None:
        limits.identifier("a UAV", self.id)
        name = f"UAV {self.id!r}:"
        limits.one_of(f"{name} profile", self.profile, PROFILES)
        if self.hover_power is _FROM_PROFILE:
            limits.store(self, hover_power=0.0 if self.profile == "ideal" else self.travel_power)
        for key in ("speed", "acceleration", "jerk", "climb_rate", "descent_rate"):
            value = getattr(self, key)
            if value is None or value is _FROM_PROFILE:
                value = getattr(PROFILES[self.profile], key)
            if value is not None:
                limits.store(self, **{key: limits.number(f"{name} {key}", value, 1e-3, limits.MAX_SPEED)})
        for key in ("travel_power", "receive_power", "hover_power"):
            limits.store(
                self, **{key: limits.number(f"{name} {key}", getattr(self, key), 0, limits.MAX_POWER)}
            )
        limits.store(
            self,
            flight_time=limits.number(
                f"{name} flight_time", self.flight_time, 0, limits.MAX_TIME, above=True
            ),
            altitude=limits.number(f"{name} altitude", self.altitude, 0, limits.MAX_HEIGHT, above=True),
            reserve=limits.number(f"{name} reserve (a fraction)", self.reserve, 0, 0.99),
            sorties=limits.whole(f"{name} sorties", self.sorties, 1, limits.MAX_SORTIES),
            turnaround=limits.number(f"{name} turnaround", self.turnaround, 0, limits.MAX_TIME),
            start=None if self.start is None else as_point(f"{name} start", self.start),
            pad=None if self.pad is None else as_point(f"{name} pad", self.pad),
        )

    @property
    def usable_time(self) -> float:
        """Seconds that one sortie may be planned to take."""
        return self.flight_time * (1 - self.reserve)


def make_fleet(count: int = 4, **settings: Any) -> tuple[Uav, ...]:
    """`count` like UAVs named uav1, uav2 and so on."""
    count = limits.whole("the number of UAVs", count, 1, limits.MAX_UAVS)
    return tuple(Uav(f"uav{number}", **settings) for number in range(1, count + 1))


@dataclass(frozen=True)
class Wind:
    """A steady wind that blows from `direction`, in compass degrees."""

    speed: float
    direction: float

    def __post_init__(self) -> None:
        limits.store(
            self,
            speed=limits.number("wind speed", self.speed, 0, limits.MAX_SPEED),
            direction=limits.number("wind direction", self.direction, -360, 360),
        )

    @property
    def velocity(self) -> Point:
        angle = math.radians(self.direction)
        return -self.speed * math.sin(angle), -self.speed * math.cos(angle)
