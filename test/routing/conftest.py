"""Seeded routing problems, and their optima by brute force."""

import math
from dataclasses import replace
from functools import cache
from itertools import permutations, product

import numpy as np
import pytest

from oadc_planner.routing.problem import Problem, Vehicle


def _make_problem(sensors, vehicles=2, *, seed=0, limit=1e4, dwell=2.0, wind=0.0, mixed=False, **settings):
    """Sensors, by count or position, within 500 m of a base at (0, 0). The speed is 10 m/s.

    `mixed` gives each vehicle its own speed, limit and start time, and puts the last in the air.
    """
    draws = np.random.default_rng(seed)
    places = draws.uniform(-350, 350, (sensors, 2)) if isinstance(sensors, int) else np.array(sensors, float)
    count = len(places)
    points = np.vstack([places, [0, 0], draws.uniform(-100, 100, 2)])
    dx, dy = (points - points[:, None]).transpose(2, 0, 1)
    distance = np.hypot(dx, dy)
    travel = distance
    if wind:  # Slower one way than the other, and by more than a steady wind would make it.
        travel = distance * draws.uniform(1 - wind, 1 + wind, distance.shape)
    service = np.append(np.full(count, float(dwell)), [0, 0])
    fleet = [
        Vehicle(f"uav{number}", count, count, distance, travel, 0.1, service, limit, limit)
        for number in range(vehicles)
    ]
    if mixed:
        for number, (pace, share, ready) in enumerate(draws.uniform(0.7, 1.3, (vehicles, 3))):
            times = {"limit": limit * share, "first_limit": limit * share, "ready": 20 * ready}
            fleet[number] = replace(fleet[number], pace=pace / 10, overhead=4, first_overhead=4, **times)
        fleet[-1] = replace(fleet[-1], start=count + 1, airborne=True, first_overhead=2)
    priority = np.array(settings.pop("priority", np.ones(count)), dtype=float)
    return Problem(points, np.full(count, np.inf), priority, tuple(fleet), **settings)


def _flight(vehicle, tour):
    """Metres and landing time, or None if it is over the limit."""
    if not tour and not vehicle.airborne:
        return 0.0, 0.0
    metres, seconds, here = 0.0, vehicle.first_overhead, vehicle.start
    for node in (*tour, vehicle.home):
        metres += vehicle.distance[here, node]
        seconds += vehicle.pace * vehicle.travel[here, node] + vehicle.service[node]
        here = node
    fits = seconds <= min(vehicle.first_limit, vehicle.first_due - vehicle.ready) + 1e-6
    return (metres, vehicle.ready + seconds) if fits or not tour else None


def _score(problem, tours, flights):
    left_out = set(range(problem.sensor_count)).difference(*tours)
    return (
        round(math.fsum(problem.priority[sensor] for sensor in left_out), 6),
        len(left_out),
        sum(not tour for tour in tours) if problem.use_all_vehicles else 0,
        round(max(lands for _, lands in flights), 6) if problem.objective == "makespan" else 0,
        sum(metres for metres, _ in flights),
    )


def _checked_score(problem, orders):
    """Priority lost, sensors lost, vehicles wrongly idle, makespan if it counts, and distance."""
    assert all(len(sorties) <= 1 for sorties in orders)
    tours = [tuple(sorties[0]) if sorties else () for sorties in orders]
    visits = [sensor for tour in tours for sensor in tour]
    assert len(visits) == len(set(visits)) and set(visits) <= set(range(problem.sensor_count))
    flights = [_flight(vehicle, tour) for vehicle, tour in zip(problem.vehicles, tours, strict=True)]
    assert None not in flights
    return _score(problem, tours, flights)


def _brute_force(problem):
    @cache
    def flights_of(vehicle, share):
        unbeaten = []
        for flight in sorted(filter(None, (_flight(vehicle, tour) for tour in permutations(share)))):
            if not unbeaten or flight[1] < unbeaten[-1][1]:
                unbeaten.append(flight)
        return unbeaten

    scores = []
    for owners in product(range(len(problem.vehicles) + 1), repeat=problem.sensor_count):
        shares = [tuple(np.flatnonzero(np.equal(owners, number))) for number in range(len(problem.vehicles))]
        choices = map(flights_of, problem.vehicles, shares)
        scores += [_score(problem, shares, flights) for flights in product(*choices)]
    return min(scores)


@pytest.fixture
def make_problem():
    return _make_problem


@pytest.fixture
def score():
    """Checks that single-sortie orders are legal, and ranks them: lower is better."""
    return _checked_score


@pytest.fixture
def brute_force():
    """The best score of all, for up to about six sensors."""
    return _brute_force
