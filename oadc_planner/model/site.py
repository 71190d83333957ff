"""What is on the ground. Metres and seconds; x east, y north."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from oadc_planner.model import limits
from oadc_planner.model.errors import InputError

Point = tuple[float, float]
Ring = tuple[Point, ...]


def as_point(name: str, value: Sequence[float]) -> Point:
    try:
        x, y = value
    except (TypeError, ValueError):
        raise InputError(f"{name} must be a pair of x and y, not {value!r:.60}") from None
    return limits.coordinate(f"{name} x", x), limits.coordinate(f"{name} y", y)


def as_ring(name: str, vertices: Iterable[Sequence[float]]) -> Ring:
    """An open ring: the first vertex is not repeated at the end."""
    ring = [as_point(f"{name} vertex {number}", vertex) for number, vertex in enumerate(vertices, 1)]
    if len(set(ring)) < 3:
        raise InputError(f"{name} needs at least 3 distinct vertices, not {len(set(ring))}")
    while ring[0] == ring[-1]:
        ring.pop()
    return tuple(ring)


@dataclass(frozen=True)
class Origin:
    """The place on Earth (WGS 84 degrees, metres above the sea) of x = y = z = 0."""

    lat: float
    lon: float
    alt: float = 0.0

    def __post_init__(self) -> None:
        limits.store(
            self,
            lat=limits.number("origin lat", self.lat, -90, 90),
            lon=limits.number("origin lon", self.lon, -180, 180),
            alt=limits.number("origin alt", self.alt, -1_000, 10_000),
        )


@dataclass(frozen=True)
class Sensor:
    """A ground sensor. `deadline` counts from the mission's start to the landing of its data."""

    id: str
    x: float
    y: float
    dwell: float = 2.0
    range: float = 0.0
    deadline: float | None = None
    priority: float = 1.0

    def __post_init__(self) -> None:
        limits.identifier("a sensor", self.id)
        name = f"sensor {self.id!r}:"
        limits.store(
            self,
            x=limits.coordinate(f"{name} x", self.x),
            y=limits.coordinate(f"{name} y", self.y),
            dwell=limits.number(f"{name} dwell", self.dwell, 0, limits.MAX_TIME),
            range=limits.number(f"{name} range", self.range, 0, 1e6),
            priority=limits.number(f"{name} priority", self.priority, 0, 1e6),
        )
        if self.deadline is not None:
            limits.store(self, deadline=limits.number(f"{name} deadline", self.deadline, 0, limits.MAX_TIME))

    @property
    def position(self) -> Point:
        return self.x, self.y


@dataclass(frozen=True)
class Circle:
    x: float
    y: float
    radius: float

    def __post_init__(self) -> None:
        limits.store(
            self,
            x=limits.coordinate("circle x", self.x),
            y=limits.coordinate("circle y", self.y),
            radius=limits.number("circle radius", self.radius, 0, limits.MAX_COORDINATE, above=True),
        )


@dataclass(frozen=True)
class Obstacle:
    """A polygon with optional holes, or a circle. Without a `height` it is never overflown."""

    id: str
    polygon: Ring = ()
    holes: tuple[Ring, ...] = ()
    circle: Circle | None = None
    height: float | None = None

    def __post_init__(self) -> None:
        limits.identifier("an obstacle", self.id)
        name = f"obstacle {self.id!r}:"
        if self.circle is None:
            limits.at_most(f"vertices of obstacle {self.id!r}", self.vertex_count, limits.MAX_VERTICES)
            holes = tuple(as_ring(f"{name} hole {n}", hole) for n, hole in enumerate(self.holes, 1))
            limits.store(self, polygon=as_ring(f"{name} polygon", self.polygon), holes=holes)
        elif len(self.polygon) or len(self.holes):
            raise InputError(f"{name} give a polygon or a circle, not both")
        else:
            limits.store(self, polygon=(), holes=())
        if self.height is not None:
            limits.store(self, height=limits.number(f"{name} height", self.height, 0, limits.MAX_HEIGHT))

    @property
    def vertex_count(self) -> int:
        return len(self.polygon) + sum(map(len, self.holes))

    def blocks(self, altitude: float, clearance: float) -> bool:
        """Whether a UAV at this height above the base must go round."""
        return self.height is None or altitude < self.height + clearance
