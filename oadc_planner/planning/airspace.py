"""The roadmap that each UAV flies on, kept between plans while the map is unchanged."""

import math
from collections.abc import Sequence
from functools import lru_cache

from oadc_planner.geometry.corners import FEWEST_STOPS, SHORTEST
from oadc_planner.geometry.roadmap import Roadmap
from oadc_planner.model import Obstacle, Point, Ring, Scenario
from oadc_planner.planning.outset import Outset

REACH_STEP = 1.25  # Reach is rounded up to a power of this, so that similar fleets share a roadmap.


def roadmaps_for(scenario: Scenario, outsets: Sequence[Outset]) -> list[Roadmap]:
    """One per outset; the same object for UAVs that must avoid the same obstacles in the same way."""
    furthest = max((_reach(scenario.base, outset) for outset in outsets), default=0.0)
    reach = REACH_STEP ** math.ceil(math.log(furthest + 1, REACH_STEP))
    blocking = {
        altitude: tuple(o for o in scenario.obstacles if o.blocks(altitude, scenario.clearance))
        for altitude in {outset.altitude for outset in outsets}
    }
    found: dict[tuple[int, bool], Roadmap] = {}
    chosen = []
    for outset in outsets:
        obstacles, brakes = blocking[outset.altitude], bool(outset.uav.acceleration or outset.uav.jerk)
        key = len(obstacles), brakes
        if key not in found:
            found[key] = _roadmap(
                obstacles, scenario.clearance, scenario.boundary, scenario.base, reach, brakes
            )
        chosen.append(found[key])
    return chosen


def _reach(base: Point, outset: Outset) -> float:
    """No point of a sortie is further than this from the base."""
    flight = outset.model.top_speed * outset.uav.flight_time
    pad, start = math.dist(base, outset.home), math.dist(base, outset.start)
    spent = outset.prefix[-1].time - outset.prefix[0].time if outset.prefix else 0.0
    return max(pad + flight / 2, start, (pad + start + flight - outset.model.top_speed * spent) / 2)


@lru_cache(maxsize=8)
def _roadmap(
    obstacles: tuple[Obstacle, ...],
    clearance: float,
    boundary: Ring | None,
    base: Point,
    reach: float,
    brakes: bool,
) -> Roadmap:
    return Roadmap(obstacles, clearance, boundary, base, reach, FEWEST_STOPS if brakes else SHORTEST)
