"""Settings that an administrator has chosen on the web pages."""

from sqlmodel import Field, SQLModel


class PlantSetting(SQLModel, table=True):
    """One stored setting."""

    __tablename__ = "plant_setting"

    name: str = Field(primary_key=True)  # one of settings.ON_A_PAGE, or a mark of setup.checklist
    value: str
