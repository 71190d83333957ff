"""How each kind of aircraft flies. A fleet entry's own keys override the first group of values."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Profile:
    """None means that the effect takes no time."""

    speed: float
    acceleration: float | None = None
    jerk: float | None = None
    climb_rate: float | None = None
    descent_rate: float | None = None

    vertical_acceleration: float | None = None
    land_rate: float | None = None  # m/s, below land_height
    land_height: float = 0.0
    spool_up: float = 0.0  # s from the start command to lift-off
    touchdown: float = 0.0  # s that a landing takes beyond its descent, until the autopilot has detected it
    settle: float = 0.0  # s from the end of a leg until the autopilot counts the waypoint as reached
    least_hold: float = 0.0  # s at every waypoint: with no hold an autopilot cuts the corner
    whole_second_holds: bool = False


PROFILES = {
    "ideal": Profile(speed=105 / 3.6),
    # ArduCopter's parameter defaults. spool_up, touchdown and settle are measured on its simulator.
    "arducopter": Profile(
        speed=10.0,
        acceleration=2.5,
        jerk=1.0,
        climb_rate=2.5,
        descent_rate=1.5,
        vertical_acceleration=1.0,
        land_rate=0.5,
        land_height=10.0,
        spool_up=4.0,
        touchdown=3.5,
        settle=1.0,
        least_hold=1.0,
        whole_second_holds=True,
    ),
    # PX4's parameter defaults, with ArduCopter's three delays. Not measured.
    "px4": Profile(
        speed=5.0,
        acceleration=3.0,
        jerk=4.0,
        climb_rate=3.0,
        descent_rate=1.5,
        vertical_acceleration=3.0,
        land_rate=0.7,
        land_height=10.0,
        spool_up=4.0,
        touchdown=3.5,
        settle=1.0,
        least_hold=1.0,
    ),
}
