"""Writes a verified plan for ground stations, maps and Gazebo."""

from collections.abc import Callable
from importlib import import_module
from pathlib import Path

from oadc_planner.formats.atomic import write_atomically
from oadc_planner.model import InputError, Plan, limits

# Each is a module in `writers`. A format with a file per sortie gives those files' suffix.
FORMATS = {
    "qgc": ".plan",
    "waypoints": ".waypoints",
    "geojson": None,
    "kml": None,
    "gazebo": None,
}
RETIRED = ".stale"


def _ignore(message: str) -> None:
    pass


def export_plan(
    plan: Plan,
    format: str,
    directory: str | Path,
    *,
    autopilot: str | None = None,
    note: Callable[[str], None] = _ignore,
) -> list[Path]:
    """Verify the plan, write it into `directory`, and return the files written.

    `autopilot` is ardupilot or px4; None takes it from each UAV's profile. `note` hears launch
    times and warnings, which a pilot must see. Mission files of another plan in the directory
    are renamed to end in `.stale`, so that no ground station offers them.
    """
    from oadc_planner.formats.mission import AUTOPILOTS
    from oadc_planner.planning.verification import require_verified

    limits.one_of("the export format", format, FORMATS)
    if autopilot is not None:
        limits.one_of("autopilot", autopilot, AUTOPILOTS)
    require_verified(plan)
    directory, files = Path(directory), _render(plan, format, autopilot, note)
    try:
        # Before any writing, so that a failure half way leaves no mixture of two plans.
        retired = [path.replace(f"{path}{RETIRED}") for path in _stale(plan, format, directory)]
        written = [write_atomically(directory / name, text) for name, text in files.items()]
        for path in retired:
            if path.stem in files:
                path.unlink()
            else:
                note(f"{path.stem} is from an earlier export, and was renamed to {path.name}")
    except OSError as error:
        raise InputError(f"{error.filename}: cannot clear away earlier missions: {error.strerror}") from error
    return written


def _render(plan: Plan, format: str, autopilot: str | None, note: Callable[[str], None]) -> dict[str, str]:
    return import_module(f"oadc_planner.formats.writers.{format}").render(plan, autopilot, note)


def _stale(plan: Plan, exporting: str, directory: Path) -> list[Path]:
    """The directory's mission files, but for those that hold this very plan in another format."""
    from oadc_planner.formats.mission import AUTOPILOTS
    from oadc_planner.formats.writers.sorties import SORTIE_STEM

    if FORMATS[exporting] is None or not directory.is_dir():
        return []
    missions = sorted(
        path for path in directory.iterdir() if SORTIE_STEM.fullmatch(path.stem) and path.is_file()
    )
    stale = []
    for name, suffix in FORMATS.items():
        doubtful = [path for path in missions if path.suffix == suffix]
        for autopilot in AUTOPILOTS:
            if doubtful and name != exporting:
                current = _render(plan, name, autopilot, _ignore)
                doubtful = [
                    path for path in doubtful if path.read_bytes() != current.get(path.name, "\0").encode()
                ]
        stale += doubtful
    return stale
