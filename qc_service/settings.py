"""Settings, read from QC_* environment variables. docs/settings.md describes each."""

import socket
from functools import cache
from pathlib import Path
from typing import Any, Literal
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError, available_timezones

from pydantic import Field, ValidationError, field_validator
from pydantic_settings import BaseSettings, SettingsConfigDict
from tzlocal import get_localzone_name

from qc_service.errors import InputError
from qc_service.language.messages import Message

ON_A_PAGE = ("plant_name", "language", "timezone")  # an administrator may set these too, where no variable does


class Settings(BaseSettings):
    model_config = SettingsConfigDict(env_prefix="QC_", env_ignore_empty=True, frozen=True)

    data_dir: Path = Path("qc-data")
    database_url: str | None = Field(None, repr=False)
    broker_url: str | None = Field(None, repr=False)
    files_url: str | None = Field(None, repr=False)
    inbox_dir: Path | None = None
    backups_kept: int | None = Field(None, ge=1)
    secret_key: str | None = Field(None, min_length=16, repr=False)

    host: str = "127.0.0.1"
    port: int = Field(8000, ge=1, le=65535)
    public_url: str | None = Field(None, pattern=r"^https?://")
    trusted_proxy: str | None = None
    ca_file: Path | None = None
    proxy_inside: bool = False
    requests_per_minute: int = Field(6000, ge=1)

    plant_name: str = ""
    timezone: str = Field(default_factory=lambda: get_localzone_name() or "UTC")
    language: Literal["en", "ru"] = "en"
    log_format: Literal["text", "json"] = "text"

    workers: int = Field(2, ge=0, le=64)
    scan_timeout_s: float = Field(90, gt=0)
    lease_s: float = Field(30, ge=1)
    gap_edge_mm: float = Field(0.005, gt=0)
    gap_depth_mm: float = Field(0.015, gt=0)

    @field_validator("data_dir", "inbox_dir", "ca_file")
    @classmethod
    def _absolute(cls, path: Path | None) -> Path | None:
        return path and path.expanduser().absolute()

    @field_validator("timezone")
    @classmethod
    def _known_zone(cls, name: str) -> str:
        try:
            ZoneInfo(name)
        except (ZoneInfoNotFoundError, OSError) as error:
            raise ValueError("not a zone name such as Europe/Minsk") from error
        return name

    @property
    def zone(self) -> ZoneInfo:
        return ZoneInfo(self.timezone)

    @property
    def own_host(self) -> str:
        """The address at which this machine reaches its own web server."""
        return {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(self.host, self.host)

    @property
    def base_url(self) -> str:
        """Where people reach the service; links in alerts start with it."""
        host = socket.gethostname() if self.own_host != self.host else self.host
        return (self.public_url or f"http://{f'[{host}]' if ':' in host else host}:{self.port}").rstrip("/")


@cache
def zone_names() -> frozenset[str]:
    return frozenset(available_timezones() - {"localtime", "Factory"})


def load_settings(**overrides: Any) -> Settings:
    try:
        return Settings(**{name: value for name, value in overrides.items() if value is not None})
    except ValidationError as error:
        first = error.errors()[0]
        name = f"QC_{str(first['loc'][0]).upper()}"
        raise InputError(Message("The setting {name} is wrong: {cause}", name=name, cause=first["msg"])) from None
