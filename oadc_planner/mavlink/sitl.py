"""Command lines that run one ArduCopter simulator for each UAV of a scenario."""

import os
import shutil
from pathlib import Path
from typing import NamedTuple

from oadc_planner.formats.atomic import write_atomically
from oadc_planner.model import InputError, Scenario, Uav, Wind, limits
from oadc_planner.model.earth import to_lat_lon

FIRST_PORT = 5760
PORTS_PER_INSTANCE = 10

# m/s through the air: what the built-in quadcopter does at its default lean of 30 degrees, and at 45.
STOCK_SPEED = 10.0
TOP_SPEED = 15.0

# What it needs in order to arm and hover.
PARAMETERS = {
    "FRAME_CLASS": 1,
    "FRAME_TYPE": 0,
    "MOT_THST_HOVER": 0.39,
    "SIM_BARO_RND": 0,
    "LOG_BACKEND_TYPE": 0,
    # An accelerometer counts as calibrated once its offsets are not 0 and its scales not 1.
    **{f"INS_{unit}OFFS_{axis}": 0.001 for unit in ("ACC", "ACC2") for axis in "XYZ"},
    **{f"INS_{unit}SCAL_{axis}": 1.001 for unit in ("ACC", "ACC2") for axis in "XYZ"},
}


class Simulator(NamedTuple):
    """Run `command` in `folder`. It listens on `port` of every interface."""

    uav: str
    command: list[str]
    folder: Path
    port: int

    @property
    def connection(self) -> str:
        return f"{self.uav}=tcp:127.0.0.1:{self.port}"


def prepare_simulators(
    binary: str, scenario: Scenario, folder: Path, speed_up: float = 1.0
) -> list[Simulator]:
    """Write their parameters under `folder`. Each stands on its UAV's pad, in the scenario's wind."""
    program, origin = shutil.which(os.path.expanduser(binary)), scenario.origin
    if program is None:
        raise InputError(f"{binary!r} is not a program: give the path of ArduPilot's `arducopter`")
    if origin is None:
        raise InputError("a simulator needs a place on Earth: give the scenario an `origin`")
    speed_up = limits.number("speed_up", speed_up, 0.1, 1000)
    simulators = []
    for index, uav in enumerate(scenario.fleet):
        own = folder / f"vehicle{index + 1}"
        lines = (f"{name} {value:g}\n" for name, value in _parameters(uav, scenario.wind).items())
        write_atomically(own / "sitl.parm", "".join(lines))
        lat, lon = to_lat_lon(origin, scenario.home(uav)).tolist()
        command = [os.path.abspath(program), "--wipe", "--model=+", "--defaults=sitl.parm"]
        command += [f"--instance={index}", f"--sysid={index + 1}", f"--speedup={speed_up:g}"]
        command += [f"--home={lat:.8f},{lon:.8f},{origin.alt:g},0"]
        simulators.append(Simulator(uav.id, command, own, FIRST_PORT + PORTS_PER_INSTANCE * index))
    return simulators


def _parameters(uav: Uav, wind: Wind | None) -> dict[str, float]:
    if uav.speed > TOP_SPEED:
        raise InputError(
            f"UAV {uav.id!r} flies at {uav.speed:.3g} m/s, and the simulated quadcopter reaches "
            f"{TOP_SPEED:g}: give the fleet `profile: arducopter` and a `speed` up to that"
        )
    parameters = dict(PARAMETERS)
    if uav.speed > STOCK_SPEED:
        parameters["ANGLE_MAX"] = 4500
    for name, value, scale in (
        ("WPNAV_ACCEL", uav.acceleration, 100),
        ("WPNAV_JERK", uav.jerk, 1),
        ("WPNAV_SPEED_UP", uav.climb_rate, 100),
        ("WPNAV_SPEED_DN", uav.descent_rate, 100),
    ):
        if value is not None:
            parameters[name] = value * scale
    if wind:
        # The wind fades below this height: pushed along the ground, ArduCopter never detects its landing.
        parameters["SIM_WIND_T_ALT"] = 10
        parameters |= {"SIM_WIND_SPD": wind.speed, "SIM_WIND_DIR": wind.direction % 360}
    return parameters
