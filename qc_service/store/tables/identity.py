"""The identifier that distinguishes this plant's printed codes from another plant's."""

from sqlmodel import Field, SQLModel


class PlantIdentity(SQLModel, table=True):
    """The plant's identifier. The one row is made with the database and is included in backups. It is not secret."""

    __tablename__ = "plant_identity"

    code: str = Field(primary_key=True)
