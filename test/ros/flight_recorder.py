"""Records a simulator's true flight through a link of its own, with none of the code under test."""

import threading

import numpy as np
import pyproj
import shapely
from pymavlink import mavutil
from pymavlink.dialects.v20 import ardupilotmega as mavlink

PERIOD = 0.1  # Simulated seconds between samples.
STREAMS = ("HEARTBEAT", "GLOBAL_POSITION_INT", "SIM_STATE", "EXTENDED_SYS_STATE")
BOOTED = 10.0  # s; until then it may forget what it is asked.
AUTO = 3


class FlightRecorder:
    """`flights` holds an array of (time, x, y, z) for each sortie, from its start to the landed state."""

    def __init__(self, port, origin):
        self.clock = 0.0
        self.position = (0.0, 0.0, 0.0)
        self.flights = []
        self._ground = origin.alt
        self._project = pyproj.Proj(proj="aeqd", lat_0=origin.lat, lon_0=origin.lon, ellps="WGS84")
        self._rows, self._lifted, self._in_auto = None, False, False
        self._link = mavutil.mavtcp(f"127.0.0.1:{port}", source_system=253, retries=60)
        self._codec = mavlink.MAVLink(self._link, 253, 1)
        self._codec.robust_parsing = True
        self._closed = threading.Event()
        self._thread = threading.Thread(target=self._run, daemon=True)
        self._thread.start()

    def close(self):
        self._closed.set()
        self._thread.join()
        self._link.close()

    def _run(self):
        while not self._closed.is_set():
            if self._link.select(0.1):
                for message in self._codec.parse_buffer(self._link.recv(65_536) or b"") or ():
                    self._hear(message)

    def _hear(self, message):
        kind = message.get_type()
        if kind == "HEARTBEAT" and message.autopilot == mavlink.MAV_AUTOPILOT_ARDUPILOTMEGA:
            if message.custom_mode == AUTO and not self._in_auto:
                self._rows, self._lifted = [(self.clock, *self.position)], False
            self._in_auto = message.custom_mode == AUTO
            for name in STREAMS if self.clock < BOOTED else ():
                stream = getattr(mavlink, f"MAVLINK_MSG_ID_{name}"), PERIOD * 1e6
                self._codec.command_long_send(
                    0, 0, mavlink.MAV_CMD_SET_MESSAGE_INTERVAL, 0, *stream, *[0] * 5
                )
        elif kind == "SIM_STATE":
            x, y = self._project(message.lon_int / 1e7, message.lat_int / 1e7)
            self.position = x, y, message.alt - self._ground
        elif kind == "GLOBAL_POSITION_INT":
            self.clock = message.time_boot_ms / 1000
            if self._rows:
                self._rows.append((self.clock, *self.position))
        elif kind == "EXTENDED_SYS_STATE" and self._rows:
            if message.landed_state == mavlink.MAV_LANDED_STATE_IN_AIR:
                self._lifted = True
            elif message.landed_state == mavlink.MAV_LANDED_STATE_ON_GROUND and self._lifted:
                self.flights.append(np.array(self._rows))
                self._rows = None


def outline(obstacle):
    if obstacle.circle:
        return shapely.Point(obstacle.circle.x, obstacle.circle.y).buffer(obstacle.circle.radius, 256)
    return shapely.Polygon(obstacle.polygon, obstacle.holes)


def closest_obstacle(flight, obstacles):
    return min(shapely.LineString(flight[:, 1:3]).distance(outline(each)) for each in obstacles)


def seconds_near(flight, position, reach):
    """The longest stay within `reach` metres, over the ground."""
    near = np.hypot(*(flight[:, 1:3] - position).T) <= reach
    stays = np.split(flight[near, 0], np.flatnonzero(np.diff(np.flatnonzero(near)) > 1) + 1)
    return max(stay[-1] - stay[0] if len(stay) else 0.0 for stay in stays)


def least_distance(first, second):
    """While both fly, for flights on one clock."""
    times = np.arange(max(first[0, 0], second[0, 0]), min(first[-1, 0], second[-1, 0]), PERIOD / 10)
    gaps = [
        np.interp(times, first[:, 0], first[:, n]) - np.interp(times, second[:, 0], second[:, n])
        for n in (1, 2, 3)
    ]
    return float(np.linalg.norm(gaps, axis=0).min(initial=np.inf))
