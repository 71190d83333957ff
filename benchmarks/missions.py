"""Seeded missions that mix every feature, and the events that befall them."""

from dataclasses import replace

import numpy as np
import shapely

from oadc_planner import Circle, FleetSimulator, Obstacle, Scenario, Sensor, Uav, Wind, generate_scenario

SIZE = 2_000.0


def random_mission(random: np.random.Generator) -> Scenario:
    def chance(probability: float) -> bool:
        return bool(random.random() < probability)

    site = generate_scenario(
        seed=int(random.integers(2**31)),
        sensors=int(random.integers(4, 30)),
        obstacles=int(random.integers(0, 9)),
        base=str(random.choice(["centre", "corner"])),
        size=SIZE,
        clearance=float(random.choice([0, 5, 12])),
    )
    obstacles = [replace(o, height=random.uniform(10, 90)) if chance(0.3) else o for o in site.obstacles]
    if chance(0.4):  # It covers a sensor.
        x, y = site.sensors[-1].position
        obstacles.append(Obstacle("mast", circle=Circle(x, y + 10, min(60.0, np.hypot(x, y) / 2))))
    ranges, deadlines, priorities = chance(0.4), chance(0.35), chance(0.35)
    sensors = [
        replace(
            sensor,
            dwell=float(random.choice([0, 2, 7.5])),
            range=random.uniform(20, 150) if ranges and chance(0.7) else 0.0,
            deadline=random.uniform(150, 1500) if deadlines and chance(0.4) else None,
            priority=float(random.choice([0.5, 1, 10])) if priorities else 1.0,
        )
        for sensor in site.sensors
    ]
    profiles = ["ideal"] if chance(0.45) else ["ideal", "arducopter", "arducopter", "px4"]
    fleet = [
        Uav(
            f"uav{number + 1}",
            profile=str(random.choice(profiles)),
            speed=random.uniform(9, 20),
            flight_time=random.uniform(350, 1100),
            reserve=float(random.choice([0, 0.1, 0.2])),
            altitude=float(random.choice([30, 40, 60])),
            sorties=int(random.choice([1, 1, 2, 3])),
            turnaround=random.uniform(0, 120),
            start=site.sensors[number].position if chance(0.08) else None,
        )
        for number in range(random.integers(1, 5))
    ]
    fence = shapely.MultiPoint([site.base, *(sensor.position for sensor in sensors[1:])]).convex_hull
    return replace(
        site,
        sensors=tuple(sensors),
        obstacles=tuple(obstacles),
        fleet=tuple(fleet),
        objective=str(random.choice(["distance", "makespan"])),
        boundary=tuple(fence.buffer(150, quad_segs=1).exterior.coords) if chance(0.25) else None,
        use_all_uavs=chance(0.15),
        separation=float(random.choice([8, 15, 30])) if chance(0.35) else None,
        wind=Wind(random.uniform(1, 7), random.uniform(0, 360)) if chance(0.4) else None,
    )


def random_event(random: np.random.Generator, fleet: FleetSimulator) -> Scenario:
    """Let something happen, and return the scenario as it then is."""
    scenario, name = fleet.plan.scenario, f"new{fleet.plan.revision}"
    uav = fleet.telemetry()[random.integers(len(scenario.fleet))]
    event = random.choice(["zone", "zone", "zone", "failure", "failure", "sensor", "withdrawal"])
    if event == "zone":  # Ahead of a UAV, or on top of it.
        ahead = np.add(uav.position, np.multiply(uav.velocity, random.uniform(0, 25)))[:2]
        x, y = ahead + random.normal(0, 30 if uav.airborne else 400, 2)
        size = random.uniform(20, 160)
        square = tuple(shapely.box(x - size, y - size / 2, x + size, y + size / 2).exterior.coords)
        zone = Obstacle(name, square) if random.random() < 0.5 else Obstacle(name, circle=Circle(x, y, size))
        return replace(scenario, obstacles=(*scenario.obstacles, zone))
    if event == "failure":
        fleet.fail(uav.uav)
        return scenario
    if event == "sensor":
        x, y = np.add(scenario.sensors[0].position, random.normal(0, 300, 2))
        return replace(scenario, sensors=(*scenario.sensors, Sensor(name, x, y)))
    return replace(scenario, sensors=scenario.sensors[1:], obstacles=scenario.obstacles[1:])
