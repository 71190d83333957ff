"""Bytes to and from one vehicle over UDP, TCP or a serial port.

pymavlink's `mavlink_connection` is not used: given the right string, it opens a log file or runs a
program, and connection strings come from users.
"""

import re
import socket
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Protocol

from oadc_planner.model import InputError, limits

FORMS = "udpin:HOST:PORT, udpout:HOST:PORT, tcp:HOST:PORT or serial:DEVICE:BAUD"
READ_WAIT = 0.05
CONNECT_WAIT = 2.0

_NETWORK = r"(udp|udpin|udpout|tcp):([A-Za-z0-9][A-Za-z0-9.-]{0,252})"
_SERIAL = r"(serial):(/[^\s?\x00]+|COM[0-9]+)"
_END = r":([0-9]{1,8})(?:\?system=([0-9]{1,8}))?"


@dataclass(frozen=True)
class Address:
    """`number` is a port or a baud rate. `system` picks one of several vehicles on a link."""

    scheme: str
    place: str
    number: int
    system: int | None = None

    @classmethod
    def parse(cls, text: str) -> "Address":
        match = re.fullmatch(_NETWORK + _END, text) or re.fullmatch(_SERIAL + _END, text)
        if match is None:
            raise InputError(f"connection {text!r:.80} must be {FORMS}")
        scheme, place, number, system = match.groups()
        what, most = ("baud rate", 20_000_000) if scheme == "serial" else ("port", 65_535)
        return cls(
            "udpin" if scheme == "udp" else scheme,  # As in pymavlink and MAVProxy.
            place,
            limits.whole(f"the {what} of connection {text!r}", int(number), 1, most),
            None if system is None else limits.whole(f"the system of {text!r}", int(system), 1, 255),
        )

    def __str__(self) -> str:
        return f"{self.scheme}:{self.place}:{self.number}" + (f"?system={self.system}" if self.system else "")

    def open(self) -> "Transport":
        """Raises OSError if the other end is not there."""
        return (
            _Serial(self) if self.scheme == "serial" else _Tcp(self) if self.scheme == "tcp" else _Udp(self)
        )


def parse_connections(entries: Iterable[str]) -> dict[str, str]:
    """Each UAV's connection string, from entries such as `uav1=tcp:127.0.0.1:5760`."""
    pairs = []
    for entry in entries:
        match = re.fullmatch(r"(.+?)=\s*((?:udp|udpin|udpout|tcp|serial):.*)", entry.strip())
        if match is None:
            raise InputError(f"connection {entry!r:.80} must be a UAV's id, '=' and one of {FORMS}")
        pairs.append((match[1].strip(), match[2]))
    limits.unique("connected UAV", (uav for uav, _ in pairs))
    return dict(pairs)


class Transport(Protocol):
    def read(self) -> bytes:
        """What has arrived, or nothing after a short wait. Raises OSError if the connection broke."""

    def write(self, data: bytes) -> None: ...

    def answer_last_sender(self) -> None:
        """What was last read came from the vehicle."""

    def close(self) -> None: ...


class _Tcp:
    def __init__(self, address: Address) -> None:
        self._socket = socket.create_connection((address.place, address.number), CONNECT_WAIT)
        self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self._socket.settimeout(READ_WAIT)

    def read(self) -> bytes:
        try:
            data = self._socket.recv(65_536)
        except TimeoutError:
            return b""
        if not data:
            raise ConnectionResetError("closed by the other end")
        return data

    def write(self, data: bytes) -> None:
        self._socket.sendall(data)

    def answer_last_sender(self) -> None:
        pass

    def close(self) -> None:
        self._socket.close()


class _Udp:
    def __init__(self, address: Address) -> None:
        self._listens = address.scheme == "udpin"
        self._sender: tuple[str, int] | None = None
        self._peer: tuple[str, int] | None = None
        self._socket = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        self._socket.settimeout(READ_WAIT)
        try:
            (self._socket.bind if self._listens else self._socket.connect)((address.place, address.number))
        except OSError:
            self._socket.close()
            raise

    def read(self) -> bytes:
        try:
            data, self._sender = self._socket.recvfrom(65_536)
        except (TimeoutError, ConnectionRefusedError):
            return b""
        return data

    def write(self, data: bytes) -> None:
        if not self._listens:
            self._socket.send(data)
        elif self._peer:
            self._socket.sendto(data, self._peer)

    def answer_last_sender(self) -> None:
        self._peer = self._sender

    def close(self) -> None:
        self._socket.close()


class _Serial:
    def __init__(self, address: Address) -> None:
        try:
            import serial
        except ImportError:
            raise OSError("serial ports need pyserial: pip install pyserial") from None
        self._port = serial.Serial(
            address.place, address.number, timeout=READ_WAIT, write_timeout=CONNECT_WAIT, exclusive=True
        )

    def read(self) -> bytes:
        return bytes(self._port.read(self._port.in_waiting or 1))

    def write(self, data: bytes) -> None:
        self._port.write(data)

    def answer_last_sender(self) -> None:
        pass

    def close(self) -> None:
        self._port.close()
