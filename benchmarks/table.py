"""Markdown tables, printed row by row as the figures come."""

import click


def heading(*names: str) -> None:
    row(*names)
    click.echo("|" + "---|" * len(names))


def row(*cells: object) -> None:
    click.echo("| " + " | ".join(map(str, cells)) + " |")
