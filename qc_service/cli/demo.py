"""`qc demo`."""

import click

from qc_service.demo.lots import add_demo, remove_demo
from qc_service.language.i18n import _
from qc_service.plant import open_plant


@click.group()
def demo() -> None:
    """Add or remove the demo lots."""


@demo.command()
def add() -> None:
    """Add demo lots with simulated scans. The service measures them."""
    click.echo(_("Demo scans added: {count}", count=add_demo(open_plant())))


@demo.command()
def remove() -> None:
    """Remove the demo lots, and nothing else."""
    click.echo(_("Demo lots removed: {count}", count=remove_demo(open_plant())))
