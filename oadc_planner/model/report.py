"""What a fleet really flew, as it measured it."""

from dataclasses import dataclass

from oadc_planner.model.plan import Metrics


@dataclass(frozen=True)
class Delivery:
    """One sensor's data. `latency` runs from the mission's start to its arrival at the base."""

    sensor: str
    uav: str
    collected: float
    latency: float


@dataclass(frozen=True)
class UavReport:
    """Totals over a UAV's sorties. `finish` is when its last one ended; `detail` says what went wrong.

    `outcome` is idle, flying, landed, stranded or down.
    """

    uav: str
    outcome: str
    sorties: int = 0
    distance: float = 0.0
    duration: float = 0.0
    longest_sortie: float = 0.0
    energy: float = 0.0
    finish: float = 0.0
    delivered: tuple[str, ...] = ()
    data_lost: tuple[str, ...] = ()
    detail: str = ""


@dataclass(frozen=True)
class FleetReport:
    """`undelivered` holds every sensor whose data did not arrive, and `unserved` those of them
    that the plan left out. `least_separation` is None if no two UAVs were airborne at once.
    """

    uavs: tuple[UavReport, ...]
    deliveries: tuple[Delivery, ...]
    undelivered: tuple[str, ...] = ()
    unserved: tuple[str, ...] = ()
    least_separation: float | None = None

    @property
    def metrics(self) -> Metrics:
        flown = [uav for uav in self.uavs if uav.sorties]
        return Metrics.of([u.distance for u in flown], [u.energy for u in flown], [u.finish for u in flown])

    @property
    def success(self) -> bool:
        """Whether all the data that the plan promised has arrived."""
        return set(self.undelivered) <= set(self.unserved)
