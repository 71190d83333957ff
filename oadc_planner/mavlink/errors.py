"""How talking to a vehicle can fail."""

from oadc_planner.model import OadcError


class VehicleError(OadcError):
    """A vehicle is not ready, refused, or holds something other than what it was sent."""


class NoAnswerError(VehicleError):
    """A vehicle stayed silent, so it may or may not have done what it was asked."""
