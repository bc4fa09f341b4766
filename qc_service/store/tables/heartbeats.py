"""Which workers and sweepers are alive."""

from datetime import datetime

from sqlmodel import Field, SQLModel


class Heartbeat(SQLModel, table=True):
    """The time at which one worker or sweeper process last reported that it is running."""

    name: str = Field(primary_key=True)
    role: str  # "worker" or "sweeper"
    slots: int  # scans that it can measure at once
    seen_at: datetime
