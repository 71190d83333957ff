"""The failures that a user can cause or must hear of. Each message names the place and the cause."""


class OadcError(Exception):
    """Base of every error that is shown without a traceback."""


class InputError(OadcError, ValueError):
    """A file, message or option is malformed or impossible."""


class UnsupportedError(InputError):
    """The chosen solver cannot handle a feature that the scenario uses."""


class SeparationError(InputError):
    """The UAVs cannot be kept as far apart as the scenario demands."""


class VerificationError(OadcError):
    """A plan breaks a rule of its scenario, so it was withheld."""


class HandoverError(OadcError):
    """A revised plan does not continue from where the fleet now is."""
