"""What tells this plant's printed codes from another's."""

from sqlmodel import Field, SQLModel


class PlantIdentity(SQLModel, table=True):
    """One row, made with the database and carried by its backups. It is no secret."""

    __tablename__ = "plant_identity"

    code: str = Field(primary_key=True)
