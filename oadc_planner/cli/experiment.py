"""`oadc experiment`."""

import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

import click

from oadc_planner.experiments.design import SWEEPS, VARIANTS
from oadc_planner.experiments.generator import BASES
from oadc_planner.model import InputError

_LOG_INTERVAL = 10.0  # seconds between updates of the bar, where it goes to a file


@click.command("experiment")
@click.option(
    "-o",
    "--output",
    metavar="DIRECTORY",
    type=click.Path(file_okay=False, path_type=Path),
    default="experiment",
    show_default=True,
    help="Where to write. Runs already in its results.csv are not repeated.",
)
@click.option(
    "--sweep",
    "sweeps",
    metavar="NAME[=N,N,...]",
    multiple=True,
    help="sensors, uavs or obstacles, with the paper's values or yours. Repeatable.  [default: all]",
)
@click.option(
    "--variant",
    "variants",
    type=click.Choice(list(VARIANTS)),
    multiple=True,
    help="Repeatable.  [default: all]",
)
@click.option("--seeds", metavar="N", default=5, show_default=True, help="Maps for each setting.")
@click.option("--base", type=click.Choice(BASES), default=BASES[0], show_default=True)
@click.option("--jobs", type=int, metavar="N", help="Cores to use.  [default: all]")
@click.option("--scheduler", metavar="ADDRESS", help="Run on the Dask cluster with this scheduler.")
@click.option("--fresh", is_flag=True, help="Replace the results in DIRECTORY instead of resuming.")
def command(output: Path, sweeps: tuple[str, ...], variants: tuple[str, ...], **settings: Any) -> None:
    """Run the paper's experiments, and write a CSV, figures and tables."""
    from oadc_planner.experiments.runner import run_experiment

    chosen: dict[str, list[int]] = {}
    for name, values in map(_sweep, sweeps or SWEEPS):
        chosen.setdefault(name, []).extend(values)
    try:
        with _progress_bar() as show:
            results = run_experiment(
                output, sweeps=chosen, variants=variants or VARIANTS, progress=show, **settings
            )
    except KeyboardInterrupt:
        without = " without --fresh" if settings["fresh"] else ""
        click.echo(f"finished runs are kept; repeat the command{without} to resume", err=True)
        raise
    incomplete = sum(result.unserved > 0 for result in results)
    left_out = f"{incomplete} left a sensor unserved and are in no mean" if incomplete else "all complete"
    click.echo(f"{len(results)} runs, {left_out}")
    for name in ("results.csv", *(f"{sweep}.png" for sweep in chosen), "trajectories.png", "tables.md"):
        click.echo(f"wrote {output / name}")


def _sweep(written: str) -> tuple[str, list[int]]:
    name, has_values, values = written.partition("=")
    name = name.strip().lower()
    try:
        return name, [int(value) for value in values.split(",")] if has_values else list(SWEEPS.get(name, ()))
    except ValueError:
        raise InputError(f"--sweep takes whole numbers, as in sensors=20,40, not {written!r:.60}") from None


@contextmanager
def _progress_bar() -> Iterator[Callable[[int, int], None]]:
    from tqdm import tqdm

    interval = 0.2 if sys.stderr.isatty() else _LOG_INTERVAL
    with ExitStack() as stack:
        bar = None

        def show(done: int, total: int) -> None:
            nonlocal bar
            if bar is None:
                if done:
                    click.echo(f"resuming with {done} of {total} runs done", err=True)
                bar = stack.enter_context(
                    tqdm(total=total, initial=done, unit="run", mininterval=interval, smoothing=0.02)
                )
            bar.update(done - bar.n)

        yield show
