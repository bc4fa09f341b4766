"""Settings that are kept with the data."""

from sqlmodel import Field, SQLModel

# The name of a random value that every restore stores anew. It tells a restored plant from the one that was backed up,
# and from any other restored copy.
RESTORE_MARK = "restore_mark"


class PlantSetting(SQLModel, table=True):
    """One stored setting."""

    __tablename__ = "plant_setting"

    name: str = Field(primary_key=True)  # one of settings.ON_A_PAGE, RESTORE_MARK, or a mark of setup.checklist
    value: str
