"""The tables, one module for each area."""

import pkgutil
from copy import copy
from importlib import import_module
from typing import Any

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
    # The database fills it in on flush; typing it as int spares every reader a check for None.
    id: int = Field(default=None, primary_key=True)

    def __init__(self, **given: Any) -> None:
        """SQLModel's own is a much longer way to the same end: a table's fields are not validated."""
        own = vars(self)
        for name, field in self.__pydantic_fields__.items():
            if name in given:
                own[name] = given.pop(name)
            elif field.default_factory:
                own[name] = field.default_factory()  # type: ignore[call-arg]
            elif not field.is_required():
                own[name] = copy(field.default)
        for name in given.keys() & self.__sqlmodel_relationships__.keys():
            setattr(self, name, given[name])

    def __setattr__(self, name: str, value: Any) -> None:
        """SQLModel sets a column twice, for SQLAlchemy and again for pydantic."""
        if name in self.__pydantic_fields__:
            object.__setattr__(self, name, value)
        else:
            super().__setattr__(name, value)


def all_tables() -> MetaData:
    for module in pkgutil.iter_modules(__path__):
        import_module(f"{__name__}.{module.name}")
    return SQLModel.metadata
