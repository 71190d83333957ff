"""Connection strings, and each kind of connection against a peer that the test sets up."""

import os
import socket

import pytest
from pymavlink.dialects.v20 import ardupilotmega as mavlink

from oadc_planner.mavlink.link import Link
from oadc_planner.mavlink.transport import Address, parse_connections
from oadc_planner.model import InputError


def heartbeat(system=1, autopilot=mavlink.MAV_AUTOPILOT_PX4):
    encoder = mavlink.MAVLink(None, system, 1)
    return encoder.heartbeat_encode(mavlink.MAV_TYPE_QUADROTOR, autopilot, 0, 0, 3).pack(encoder)


def kinds(data):
    return [message.get_type() for message in mavlink.MAVLink(None).parse_buffer(data)]


@pytest.fixture
def opened(closing):
    def opened(connection):
        link = closing(Link(Address.parse(connection)))
        link.open()
        return link

    return opened


@pytest.fixture
def local(closing):
    def local(kind):
        peer = closing(socket.socket(socket.AF_INET, kind))
        peer.bind(("127.0.0.1", 0))
        peer.settimeout(20)
        return peer

    return local


@pytest.mark.parametrize(
    ("text", "address"),
    [
        ("tcp:127.0.0.1:5760", Address("tcp", "127.0.0.1", 5760)),
        ("udp:localhost:14550", Address("udpin", "localhost", 14550)),
        ("udpout:127.0.0.1:14550?system=7", Address("udpout", "127.0.0.1", 14550, 7)),
        ("serial:/dev/serial/by-path/a:b:57600", Address("serial", "/dev/serial/by-path/a:b", 57600)),
    ],
)
def test_a_connection_string_is_read(text, address):
    assert Address.parse(text) == address == Address.parse(str(address))


@pytest.mark.parametrize(
    "text",
    ["", "flight.tlog", "/dev/ttyUSB0", "tcp:127.0.0.1", "tcp::5760", "tcpin:127.0.0.1:5760", "mcast:",
     "udp:127.0.0.1:0", "udp:127.0.0.1:70000", "tcp:127.0.0.1:5760?system=256", "serial:ttyUSB0:57600"],
)  # fmt: skip
def test_any_other_string_is_refused(text):
    with pytest.raises(InputError, match="must be"):
        Address.parse(text)


def test_entries_pair_ids_with_connections():
    entries = [" a=b = tcp:127.0.0.1:1", "Süd=udpin:127.0.0.1:2?system=3"]
    assert parse_connections(entries) == {"a=b": "tcp:127.0.0.1:1", "Süd": "udpin:127.0.0.1:2?system=3"}
    with pytest.raises(InputError, match="a UAV's id"):
        parse_connections(["tcp:127.0.0.1:1"])
    with pytest.raises(InputError, match="'a'"):
        parse_connections(["a=tcp:127.0.0.1:1", "a=tcp:127.0.0.1:2"])


def test_tcp_waits_for_its_server_and_reconnects(local, opened, eventually):
    server = local(socket.SOCK_STREAM)
    link = opened(f"tcp:127.0.0.1:{server.getsockname()[1]}")
    assert "refused" in eventually(lambda: link.fault)
    server.listen()
    for _ in range(2):
        heard = link.heard
        with server.accept()[0] as peer:
            peer.sendall(b"noise" + heartbeat()[:7])
            peer.sendall(heartbeat()[7:])
            eventually(lambda heard=heard: link.heard > heard)
    assert link.target == (1, 1)


@pytest.mark.parametrize(("choice", "target", "others"), [("", 4, {5}), ("?system=5", 5, set())])
def test_udpin_answers_its_autopilot_and_notices_others(local, opened, eventually, choice, target, others):
    with local(socket.SOCK_DGRAM) as probe:
        place = probe.getsockname()
    link, peer = opened(f"udpin:127.0.0.1:{place[1]}{choice}"), local(socket.SOCK_DGRAM)
    packet = heartbeat(255, mavlink.MAV_AUTOPILOT_INVALID) + heartbeat(4) + heartbeat(5)
    eventually(lambda: peer.sendto(packet, place) and link.silence < 1)
    assert (link.target, link.other_systems) == ((target, 1), others)
    assert kinds(peer.recv(1000)) == ["HEARTBEAT"]


def test_a_serial_port_carries_both_ways(opened, eventually):
    pytest.importorskip("serial")
    ours, theirs = os.openpty()
    with open(ours, "r+b", buffering=0) as radio, open(theirs, "rb"):
        link = opened(f"serial:{os.ttyname(theirs)}:57600")
        assert kinds(radio.read(1000))[0] == "HEARTBEAT"
        radio.write(heartbeat(9))
        assert eventually(lambda: link.target) == (9, 1)
        link.close()


def test_a_missing_serial_port_is_named(opened, eventually, tmp_path):
    pytest.importorskip("serial")
    link = opened(f"serial:{tmp_path}/radio:57600")
    assert "radio" in eventually(lambda: link.fault)
