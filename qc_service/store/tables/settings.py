"""What an administrator has chosen on the pages."""

from sqlmodel import Field, SQLModel


class PlantSetting(SQLModel, table=True):
    __tablename__ = "plant_setting"

    name: str = Field(primary_key=True)  # one of settings.ON_A_PAGE, or a mark of setup.checklist
    value: str
