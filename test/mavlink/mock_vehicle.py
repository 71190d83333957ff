"""A vehicle on a loopback UDP port, whose clock the test moves and whose faults the test chooses.

It has the habits of ArduCopter that the bridge must cope with, or else follows the MAVLink standard
as PX4 does. The SITL tests check the same behaviour against the real ArduCopter.
"""

import contextlib
import math
import socket
import threading
import time

import numpy as np
from pymavlink.dialects.v20 import ardupilotmega as mavlink

from oadc_planner.model import Waypoint
from oadc_planner.model.earth import to_lat_lon, to_xy
from oadc_planner.model.flight import FlightModel

WAYPOINT, LAND, TAKEOFF, CHANGE_SPEED = 16, 21, 22, 178
AUTO, LOITER, RTL = 3, 5, 6
PX4_MISSION = 4 << 16 | 4 << 24
REPORT_PERIOD = 0.05  # Wall-clock seconds between reports while its clock stands still.


class MockVehicle:
    def __init__(self, scenario, uav, *, px4=False, system=1):
        self.model, self.origin, self.px4 = FlightModel.of(scenario, uav), scenario.origin, px4
        self.position = np.array([*scenario.home(uav), 0.0])
        self.velocity = np.zeros(3)
        self.clock = self.uptime = 100.0
        self.armed = self.running = False
        self.mode = self.current = 0
        self.items = []
        self.log = []  # (clock, command) of each command that it accepted.
        self.track = []  # (clock, x, y, z) from each start to its landing.

        self.kind = mavlink.MAV_TYPE_QUADROTOR
        self.located = self.passes_checks = True
        self.silent = False  # Neither heard nor hearing.
        self.pace = 1.0
        self.capacity = 650
        self.deaf_from_item = math.inf
        self.drops_read_back_at = None
        self.refuses = set()
        self.ignores = set()
        self.unacknowledged = set()
        self.on_store = lambda item: None

        self._first = 0 if px4 else 1
        self._leg = None
        self._sending = False
        self._incoming = self._expected = None
        self._lock = threading.RLock()
        self._codec = mavlink.MAVLink(self, system, 1)
        self._socket = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        self._socket.bind(("127.0.0.1", 0))
        self._socket.settimeout(REPORT_PERIOD)
        self.port = self._socket.getsockname()[1]
        self._peer = None
        self._reported = 0.0
        self._closed = threading.Event()
        self._thread = threading.Thread(target=self._serve, daemon=True)
        self._thread.start()

    @property
    def connection(self):
        return f"udpout:127.0.0.1:{self.port}"

    @property
    def launches(self):
        return [clock for clock, command in self.log if command == mavlink.MAV_CMD_MISSION_START]

    def close(self):
        self._closed.set()
        self._thread.join()
        self._socket.close()

    def write(self, packet):
        if self._peer and not self.silent:
            self._socket.sendto(packet, self._peer)

    def step(self, seconds):
        with self._lock:
            before = self.position
            self.clock += seconds
            self.uptime += seconds
            self._fly(seconds * self.pace)
            self.velocity = (self.position - before) / seconds
            if self.running:
                self.track.append((self.clock, *self.position))
            self._report()

    def _fly(self, seconds):
        while self.running and self.mode in (AUTO, PX4_MISSION):
            item = self.items[self.current]
            if item.command == CHANGE_SPEED:
                self.current += 1
                continue
            if self._leg is None:
                x, y = to_xy(self.origin, (item.x / 1e7, item.y / 1e7))
                # Heights are kept in centimetres, and a leg is level unless they differ by more.
                here = Waypoint("detour", *self.position[:2], round(self.position[2], 2))
                there = Waypoint("detour", x, y, round(item.z, 2))
                self._leg = [np.array(here.xyz), np.array(there.xyz), *self.model.leg_curve(here, there), 0.0]
            self._leg[-1] += seconds
            start, end, times, fractions, flown = self._leg
            self.position = start + (end - start) * np.interp(flown, times, fractions)
            seconds = flown - times[-1] - item.param1
            if seconds < 0:
                return
            self._leg = None
            if item.command == LAND:
                self.running = self.armed = False
            else:
                self.current += 1

    def _report(self):
        self._reported, send = time.monotonic(), self._codec
        firmware = mavlink.MAV_AUTOPILOT_PX4 if self.px4 else mavlink.MAV_AUTOPILOT_ARDUPILOTMEGA
        send.heartbeat_send(self.kind, firmware, 128 * self.armed + 1, self.mode, 3)
        if self.px4 and self.located:
            send.home_position_send(0, 0, 0, 0, 0, 0, [1, 0, 0, 0], 0, 0, 0)
        elif not self.px4:
            send.ekf_status_report_send(mavlink.EKF_POS_HORIZ_ABS * self.located, 0, 0, 0, 0, 0)
        check = mavlink.MAV_SYS_STATUS_PREARM_CHECK
        send.sys_status_send(check, check, check * self.passes_checks, 0, 0, 0, -1, 0, 0, 0, 0, 0, 0)
        landing = self.running and self.items[self.current].command == LAND
        send.extended_sys_state_send(0, 2 if self.position[2] > 0 or landing else 1)
        send.mission_current_send(self.current)
        lat, lon = np.round(to_lat_lon(self.origin, self.position[:2]) * 1e7).astype(int)
        east, north, up = np.clip(self.velocity * 100, -30_000, 30_000).astype(int)
        height = round(self.position[2] * 1000)
        send.global_position_int_send(round(self.uptime * 1000), lat, lon, 0, height, north, east, -up, 0)

    def _serve(self):
        while not self._closed.is_set():
            messages = []
            with contextlib.suppress(TimeoutError):
                packet, self._peer = self._socket.recvfrom(65_536)
                decoder = mavlink.MAVLink(None)
                decoder.robust_parsing = True
                messages = decoder.parse_buffer(packet) or []
            with self._lock:
                for message in [] if self.silent else messages:
                    getattr(self, f"_on_{message.get_type().lower()}", lambda _: None)(message)
                if time.monotonic() - self._reported >= REPORT_PERIOD:
                    self._report()

    def _on_command_long(self, message):
        command = message.command
        if command in self.ignores:
            return
        accepted = command not in self.refuses and self._obey(command, message.param1, message.param2)
        if accepted:
            self.log.append((self.clock, command))
        if command not in self.unacknowledged:
            self._codec.command_ack_send(command, 0 if accepted else mavlink.MAV_RESULT_FAILED)

    def _obey(self, command, first, second):
        if command == mavlink.MAV_CMD_DO_SET_MODE:
            self.mode = int(second)
        elif command == mavlink.MAV_CMD_COMPONENT_ARM_DISARM:
            if self.position[2] > 0 or (first and (self.mode == AUTO or not self.passes_checks)):
                return False
            self.armed = bool(first)
        elif command == mavlink.MAV_CMD_DO_SET_MISSION_CURRENT:
            if first >= len(self.items):
                return False
            self.current, self._leg = max(int(first), self._first), None
        elif command == mavlink.MAV_CMD_MISSION_START:
            if self.px4 and not self.running:
                self.current = 0
            self.mode, self.running = PX4_MISSION if self.px4 else AUTO, self.armed
            return self.armed
        return True

    def _acknowledge(self, result):
        self._codec.mission_ack_send(254, 190, result)

    def _on_mission_count(self, message):
        if message.count > self.capacity:
            return self._acknowledge(mavlink.MAV_MISSION_NO_SPACE)
        if not self.px4:  # ArduPilot writes over the mission that it holds.
            del self.items[message.count :]
        self._incoming, self._count, self._expected = [] if self.px4 else self.items, message.count, 0
        self._request()

    def _request(self):
        send = self._codec.mission_request_int_send if self.px4 else self._codec.mission_request_send
        send(254, 190, self._expected)

    def _on_mission_item_int(self, item):
        if item.seq >= self.deaf_from_item:
            return
        if self._expected is None:
            return self._acknowledge(mavlink.MAV_MISSION_ERROR)
        if item.seq != self._expected:
            self._acknowledge(mavlink.MAV_MISSION_INVALID_SEQUENCE)
            return self._request()
        if not self.px4 and item.seq == 0:
            item.x, item.y, item.z = 1, 2, 3.0  # Home takes its place.
        elif not self.px4 and item.command == WAYPOINT:
            item.param1 = float(int(item.param1))
        self.on_store(item)
        self._incoming[item.seq : item.seq + 1] = [item]
        self._expected += 1
        if self._expected < self._count:
            return self._request()
        if self.px4:
            self.items, self.current, self._leg = self._incoming, 0, None
        self._expected = None
        self._acknowledge(mavlink.MAV_MISSION_ACCEPTED)

    def _on_mission_request_list(self, _):
        if self._expected is not None:
            return self._acknowledge(mavlink.MAV_MISSION_DENIED)
        self._sending = True
        self._codec.mission_count_send(254, 190, len(self.items))

    def _on_mission_request_int(self, message):
        if message.seq == self.drops_read_back_at:
            self._sending, self.drops_read_back_at = False, None
        if self._sending and message.seq < len(self.items):
            item = self.items[message.seq]
            fields = [getattr(item, name) for name in item.fieldnames[2:]]
            self._codec.mission_item_int_send(254, 190, *fields)
