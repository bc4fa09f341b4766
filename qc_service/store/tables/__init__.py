"""The tables, one module for each area."""

import pkgutil
from importlib import import_module

from sqlalchemy import MetaData
from sqlmodel import Field, SQLModel

# Named constraints can be altered by later migrations on SQLite too.
SQLModel.metadata.naming_convention = {
    "ix": "ix_%(table_name)s_%(column_0_N_name)s",
    "uq": "uq_%(table_name)s_%(column_0_N_name)s",
    "fk": "fk_%(table_name)s_%(column_0_name)s",
    "pk": "pk_%(table_name)s",
}


class Row(SQLModel):
    """The base class of tables with an integer primary key."""

    # The database fills it in on flush; typing it as int spares every reader a check for None.
    id: int = Field(default=None, primary_key=True)


def all_tables() -> MetaData:
    """Import every module of tables, and return the metadata that then describes them all."""
    for module in pkgutil.iter_modules(__path__):
        import_module(f"{__name__}.{module.name}")
    return SQLModel.metadata
