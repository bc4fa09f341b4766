"""People and programs that may use the service. Passwords and tokens are stored only as hashes."""

from datetime import datetime

from sqlmodel import Field

from qc_service.spelling.times import now
from qc_service.store.tables import Row
from qc_service.store.versions import version_of


class User(Row, table=True):
    """A person's account."""

    __tablename__ = "account"

    name: str
    key: str = Field(unique=True)
    role: str
    password_hash: str = Field(repr=False)
    active: bool = True
    language: str | None = None
    full_name: str = ""  # as printed under a certificate
    created_at: datetime = Field(default_factory=now)

    @property
    def version(self) -> str:
        """A digest of the values that an edit form could put back. See store.versions."""
        return version_of(self.model_dump(mode="json", exclude={"password_hash", "language", "created_at"}))


class Login(Row, table=True):
    """One logged-in browser. Deleting the row logs it out."""

    user_id: int = Field(foreign_key="account.id", index=True)
    secret_hash: str = Field(unique=True, repr=False)
    expires_at: datetime


class ApiToken(Row, table=True):
    """A program's key to the API. It acts with its user's current role, or with its own `role` if it has no user."""

    __tablename__ = "api_token"

    name: str
    secret_hash: str = Field(unique=True, repr=False)
    user_id: int | None = Field(default=None, foreign_key="account.id")
    role: str
    created_at: datetime = Field(default_factory=now)
    revoked_at: datetime | None = None
