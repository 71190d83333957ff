"""What an operator may choose about flying real vehicles."""

from dataclasses import dataclass, field, fields
from typing import Any

from oadc_planner.model import limits


def _setting(default: float | bool, meaning: str) -> Any:
    return field(default=default, metadata={"help": meaning})


@dataclass(frozen=True)
class Settings:
    """Seconds here are the ground station's, not the vehicles'."""

    start_tolerance: float = _setting(3.0, "Metres that a vehicle may be from the start of its route")
    link_timeout: float = _setting(3.0, "Seconds of silence after which a link is reported lost")
    lost_after: float = _setting(60.0, "Seconds of silence after which a UAV counts as lost")
    retry_interval: float = _setting(0.5, "Seconds between repeats of a request")
    request_timeout: float = _setting(7.5, "Seconds after which a request fails")
    auto_launch: bool = _setting(False, "Launch later sorties without a call for each")

    def __post_init__(self) -> None:
        for each in fields(self):
            if each.type is float:
                limits.number(each.name, getattr(self, each.name), 1e-3, 1e6)
