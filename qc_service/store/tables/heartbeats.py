"""Which workers and sweepers are alive."""

from datetime import datetime

from sqlmodel import Field, SQLModel


class Heartbeat(SQLModel, table=True):
    name: str = Field(primary_key=True)
    role: str  # "worker" or "sweeper"
    slots: int  # scans that it can measure at once
    seen_at: datetime
