"""Quantities and facts about a plan, in the words that the pictures and the page share."""

from oadc_planner.model import Plan, Wind


def length(metres: float) -> str:
    return f"{metres / 1000:,.1f} km" if metres >= 1000 else f"{metres:.0f} m"


def clock(seconds: float) -> str:
    minutes, rest = divmod(round(seconds), 60)
    return f"{minutes // 60}:{minutes % 60:02}:{rest:02}" if minutes >= 60 else f"{minutes}:{rest:02}"


def energy(joules: float) -> str:
    for unit, size in (("MJ", 1e6), ("kJ", 1e3)):
        if joules >= size:
            return f"{joules / size:,.{(joules < 10 * size) + (joules < 100 * size)}f} {unit}"
    return f"{joules:.0f} J"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def wind(air: Wind) -> str:
    return f"{air.speed:.3g} m/s from {air.direction % 360:.0f}°"


def reason(name: str) -> str:
    return name.replace("_", " ")


def headline(plan: Plan) -> str:
    total, flying = len(plan.scenario.sensors), len({route.uav for route in plan.routes})
    return f"{total - len(plan.unserved):,} of {counted(total, 'sensor')} served by {counted(flying, 'UAV')}"


def figures(plan: Plan) -> list[tuple[str, str]]:
    metrics = plan.metrics
    return [
        ("Distance", length(metrics.total_distance)),
        ("Last landing", clock(metrics.makespan)),
        ("Average latency", clock(metrics.average_latency)),
        ("Energy", energy(metrics.total_energy)),
        ("Energy gap", energy(metrics.energy_gap)),
    ]


def alerts(plan: Plan) -> list[str]:
    """What an operator must hear of, the gravest first."""
    found = [f"{entry.uav} cannot get home: {entry.detail}" for entry in plan.stranded]
    found += [f"{uav} is lost. Only the sorties that it finished are shown." for uav in plan.lost]
    if plan.uavs_needed:
        found.append(
            f"{counted(plan.uavs_needed, 'UAV')} would serve the sensors that the fleet is too small for."
        )
    return found + list(plan.warnings)
