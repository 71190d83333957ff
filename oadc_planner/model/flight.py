"""Flight time and energy. Planner, verifier, exports and mock fleet all take them from here."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike

from oadc_planner.model import motion
from oadc_planner.model.fleet import Uav, Wind
from oadc_planner.model.motion import Floats
from oadc_planner.model.plan import Route, Waypoint
from oadc_planner.model.profiles import PROFILES, Profile
from oadc_planner.model.scenario import Scenario

# For an ideal UAV that must be kept apart from others, and so cannot jump to its altitude.
CLIMB_RATE = 2.5
DESCENT_RATE = 1.5


@dataclass(frozen=True)
class FlightModel:
    """How one UAV moves in one scenario. `climbs` is False where routes begin at their altitude."""

    uav: Uav
    wind: Wind | None = None
    climbs: bool = False

    @classmethod
    def of(cls, scenario: Scenario, uav: Uav) -> "FlightModel":
        wind = scenario.wind if scenario.wind and scenario.wind.speed else None
        return cls(uav, wind, bool(uav.climb_rate or uav.descent_rate or scenario.required_separation))

    @property
    def profile(self) -> Profile:
        return PROFILES[self.uav.profile]

    @property
    def is_uniform(self) -> bool:
        """Whether level flight takes just length over speed."""
        return self.wind is None and self.uav.acceleration is None and self.uav.jerk is None

    @property
    def top_speed(self) -> float:
        """The highest speed over the ground, in any direction."""
        return self.uav.speed + (self.wind.speed if self.wind and self.uav.profile == "ideal" else 0.0)

    def ground_speed(self, dx: ArrayLike, dy: ArrayLike) -> Floats:
        """Cruise speed over the ground in these directions, from the wind triangle."""
        length = np.hypot(dx, dy)
        if self.wind is None:
            return np.full_like(length, self.uav.speed)
        east, north = self.wind.velocity
        tailwind = (east * np.asarray(dx) + north * np.asarray(dy)) / np.maximum(length, 1e-300)
        speed = tailwind + np.sqrt(self.uav.speed**2 - self.wind.speed**2 + tailwind**2)
        return np.minimum(speed, self.top_speed)

    def level_time(self, dx: ArrayLike, dy: ArrayLike) -> Floats:
        """Seconds from leaving one waypoint to arriving at the next, for each of these legs."""
        length = np.hypot(dx, dy)
        moving = motion.move_time(length, self.ground_speed(dx, dy), self.uav.acceleration, self.uav.jerk)
        return moving + self.profile.settle * (length > 0)

    def stop_distance(self, speed: float) -> float:
        """Metres needed to brake from `speed`."""
        return speed * float(motion.ramp_time(speed, self.uav.acceleration, self.uav.jerk)) / 2

    def hold(self, dwell: float = 0.0) -> float:
        """The hold to command, so that the UAV stops for at least `dwell` seconds."""
        hold = max(dwell, self.profile.least_hold)
        return float(math.ceil(hold - 1e-9)) if self.profile.whole_second_holds else hold

    def climb_time(self, altitude: float) -> float:
        return float(self._climb(0.0, altitude)[0][-1]) if self.climbs else 0.0

    def descent_time(self, altitude: float) -> float:
        return float(self._descent(altitude, 0.0)[0][-1]) if self.climbs else 0.0

    def leg_time(self, start: Waypoint, end: Waypoint) -> float:
        return float(self.leg_curve(start, end)[0][-1])

    def leg_curve(self, start: Waypoint, end: Waypoint) -> tuple[Floats, Floats]:
        """Seconds since leaving `start`, and the fraction of the leg flown at each."""
        return _kept_curve(self, end.x - start.x, end.y - start.y, start.z, end.z)

    def energy(self, moving: float, holding: float, receiving: float) -> float:
        """Joules for these seconds. Data is received while holding."""
        return (
            moving * self.uav.travel_power
            + holding * self.uav.hover_power
            + receiving * self.uav.receive_power
        )

    def timed(self, waypoints: Sequence[Waypoint], fixed: int = 1) -> tuple[Waypoint, ...]:
        """The waypoints with their arrival times worked out from the first `fixed` ones."""
        result = list(waypoints[:fixed])
        for point in waypoints[fixed:]:
            result.append(replace(point, time=result[-1].departure + self.leg_time(result[-1], point)))
        return tuple(result)

    def route(
        self, scenario: Scenario, sortie: int, waypoints: Sequence[Waypoint], committed: int = 0
    ) -> Route:
        """A route with its figures, from waypoints that have their times."""
        duration = waypoints[-1].time - waypoints[0].time
        holding = sum(point.hold for point in waypoints[:-1])
        receiving = sum(scenario.sensor_by_id[point.sensor].dwell for point in waypoints if point.sensor)
        distance = sum(math.dist(a.position, b.position) for a, b in pairwise(waypoints))
        energy = self.energy(duration - holding, holding, receiving)
        return Route(self.uav.id, sortie, tuple(waypoints), distance, duration, energy, committed)

    def _curve(self, dx: float, dy: float, z: float, final_z: float) -> tuple[Floats, Floats]:
        if z != final_z:
            times, covered = (self._climb if final_z > z else self._descent)(z, final_z)
            return times, covered / abs(final_z - z)
        length = math.hypot(dx, dy)
        if length == 0:
            return np.zeros(2), np.array([0.0, 1.0])
        speed = float(self.ground_speed(dx, dy))
        times, covered = motion.move_curve(length, speed, self.uav.acceleration, self.uav.jerk)
        return np.append(times, times[-1] + self.profile.settle), np.append(covered / length, 1.0)

    def _climb(self, low: float, high: float) -> tuple[Floats, Floats]:
        rate = self.uav.climb_rate or CLIMB_RATE
        times, covered = motion.move_curve(high - low, rate, self.profile.vertical_acceleration, None)
        wait = self.profile.spool_up if low == 0 else 0.0
        return np.append(0.0, times + wait), np.append(0.0, covered)

    def _descent(self, high: float, low: float) -> tuple[Floats, Floats]:
        rate = self.uav.descent_rate or DESCENT_RATE
        slow = min(max(self.profile.land_height - low, 0.0), high - low)
        fast = high - low - slow
        onset = float(motion.ramp_time(rate, self.profile.vertical_acceleration, None))
        steps = [0.0, onset, fast / rate, slow / min(rate, self.profile.land_rate or rate)]
        steps.append(self.profile.touchdown if low == 0 else 0.0)
        return np.cumsum(steps), np.array([0.0, 0.0, fast, high - low, high - low])


# Finding slots times the same legs many times over. Callers must not change the arrays.
_kept_curve = lru_cache(maxsize=2048)(FlightModel._curve)
