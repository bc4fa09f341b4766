"""Settings, read from QC_* environment variables. docs/settings.md describes each."""

import re
import socket
from functools import cache
from pathlib import Path
from typing import Any, Literal
from urllib.parse import urlsplit
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError, available_timezones

from pydantic import Field, ValidationError, field_validator
from pydantic_settings import BaseSettings, SettingsConfigDict
from tzlocal import get_localzone_name

from qc_service.errors import InputError
from qc_service.language.messages import Message

ON_A_PAGE = ("plant_name", "language", "timezone")  # an administrator may set these too, where no variable does

# The path takes only characters that need no escaping, since it goes into links and cookies as it stands.
_PUBLIC_URL = re.compile(r"https?://[^/?#\s]+(/[A-Za-z0-9_-][A-Za-z0-9._-]*)*/*")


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
    public_url: str | None = None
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

    @field_validator("public_url")
    @classmethod
    def _usable_address(cls, url: str | None) -> str | None:
        if url is not None and not _PUBLIC_URL.fullmatch(url):
            raise InputError(
                Message(
                    "Give an address such as https://plant.example or https://plant.example/qc, with no “?” or “#”. "
                    "Its path may hold Latin letters, digits, “-”, “_” and “.”."
                )
            )
        return url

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

    @property
    def path_prefix(self) -> str:
        """The path that the service is served under, such as "/qc". It is empty at the root of a host."""
        return urlsplit(self.public_url or "").path.rstrip("/")


@cache
def zone_names() -> frozenset[str]:
    return frozenset(available_timezones() - {"localtime", "Factory"})


def load_settings(**overrides: Any) -> Settings:
    try:
        return Settings(**{name: value for name, value in overrides.items() if value is not None})
    except ValidationError as error:
        first = error.errors()[0]
        name = f"QC_{str(first['loc'][0]).upper()}"
        raised = first.get("ctx", {}).get("error")
        cause = raised.message if isinstance(raised, InputError) else first["msg"]
        raise InputError(Message("The setting {name} is wrong: {cause}", name=name, cause=cause)) from None
