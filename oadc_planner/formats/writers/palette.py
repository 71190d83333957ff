"""Each UAV's colour, the same in exports and reports."""

from typing import NamedTuple

from oadc_planner.model import Scenario

# From the palettes of Okabe and Ito and of Paul Tol. Past six UAVs they repeat with other dashes.
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#332288", "#e69f00", "#56b4e9")
DASHES = ((), (4.0, 1.6), (1.0, 1.4), (5.0, 1.4, 1.0, 1.4))


class Pen(NamedTuple):
    colour: str
    dashes: tuple[float, ...]  # In line widths.


def pens(scenario: Scenario) -> dict[str, Pen]:
    return {
        uav.id: Pen(COLOURS[index % len(COLOURS)], DASHES[index // len(COLOURS) % len(DASHES)])
        for index, uav in enumerate(scenario.fleet)
    }
