"""Everything that a plan is made from."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import count as count_from
from itertools import islice

from oadc_planner.model import limits
from oadc_planner.model.errors import InputError
from oadc_planner.model.fleet import Uav, Wind, make_fleet
from oadc_planner.model.site import Obstacle, Origin, Point, Ring, Sensor, as_point, as_ring

OBJECTIVES = ("distance", "makespan")
AUTOPILOT_SEPARATION = 10.0


@dataclass(frozen=True)
class Scenario:
    """A site and a fleet, checked when it is built.

    `separation` None leaves it to the profiles, and 0 turns it off. `ceiling` bounds the altitude
    layers, and `timing_error` is the fraction by which a UAV may run early or late and stay apart.
    """

    base: Point
    sensors: tuple[Sensor, ...]
    obstacles: tuple[Obstacle, ...] = ()
    fleet: tuple[Uav, ...] = field(default_factory=make_fleet)
    clearance: float = 5.0
    objective: str = "distance"
    boundary: Ring | None = None
    origin: Origin | None = None
    use_all_uavs: bool = False
    separation: float | None = None
    ceiling: float = 120.0
    timing_error: float = 0.03
    wind: Wind | None = None

    def __post_init__(self) -> None:
        limits.store(
            self,
            base=as_point("base", self.base),
            sensors=tuple(self.sensors),
            obstacles=tuple(self.obstacles),
            fleet=tuple(self.fleet),
            clearance=limits.number("clearance", self.clearance, 0, 1e5),
            boundary=None if self.boundary is None else as_ring("boundary", self.boundary),
            ceiling=limits.number("ceiling", self.ceiling, 0, limits.MAX_HEIGHT, above=True),
            timing_error=limits.number("timing_error (a fraction)", self.timing_error, 0, 0.5),
        )
        if self.separation is not None:
            limits.store(self, separation=limits.number("separation", self.separation, 0, 1e5))
        limits.one_of("objective", self.objective, OBJECTIVES)
        limits.at_most("sensors", len(self.sensors), limits.MAX_SENSORS)
        limits.at_most("obstacles", len(self.obstacles), limits.MAX_OBSTACLES)
        vertices = sum(obstacle.vertex_count for obstacle in self.obstacles) + len(self.boundary or ())
        limits.at_most("obstacle vertices", vertices, limits.MAX_VERTICES)
        limits.whole("the number of UAVs", len(self.fleet), 1, limits.MAX_UAVS)
        limits.unique("sensor", (sensor.id for sensor in self.sensors))
        limits.unique("UAV", (uav.id for uav in self.fleet))
        for uav in self.fleet:
            if self.wind is not None and self.wind.speed >= uav.speed:
                raise InputError(
                    f"UAV {uav.id!r} flies at {uav.speed:g} m/s, "
                    f"so it makes no headway against a wind of {self.wind.speed:g} m/s"
                )

    @cached_property
    def sensor_by_id(self) -> dict[str, Sensor]:
        return {sensor.id: sensor for sensor in self.sensors}

    @cached_property
    def uav_by_id(self) -> dict[str, Uav]:
        return {uav.id: uav for uav in self.fleet}

    @cached_property
    def required_separation(self) -> float:
        """The least distance between airborne UAVs, or 0 if there is none."""
        if self.separation is not None:
            return self.separation
        return AUTOPILOT_SEPARATION if any(uav.profile != "ideal" for uav in self.fleet) else 0.0

    def home(self, uav: Uav) -> Point:
        """Where this UAV takes off and lands."""
        return uav.pad or self.base

    def with_uavs(self, count: int) -> "Scenario":
        """This scenario with the fleet cut to `count`, or grown with copies of its last UAV."""
        count = limits.whole("the number of UAVs", count, 1, limits.MAX_UAVS)
        names = (f"uav{n}" for n in count_from(len(self.fleet) + 1) if f"uav{n}" not in self.uav_by_id)
        added = islice(names, max(0, count - len(self.fleet)))
        copies = (replace(self.fleet[-1], id=name, start=None, pad=None) for name in added)
        return replace(self, fleet=(*self.fleet[:count], *copies))
