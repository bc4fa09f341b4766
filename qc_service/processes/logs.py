"""Logs go to standard error, as text for a person or as one JSON object a line for a collector."""

import json
import logging
import re
from datetime import UTC, datetime

from qc_service.settings import Settings

# A line for each request and each scan. It would drown a console, so only the JSON log has it.
activity = logging.getLogger("qc_service.activity")

_STANDARD = {*vars(logging.makeLogRecord({})), "message", "asctime"}
# Libraries quote addresses in their errors, and a channel's secret can be anywhere in one but the host.
_URL = re.compile(r"\b([a-z][a-z0-9+]*://)(?:\S*@)?([^\s/?#'\"]*)([^\s'\"]*)", re.IGNORECASE)
_NAMES_A_HOST = re.compile(r"(https?|rediss?|postgres(ql)?(\+\w+)?)://", re.IGNORECASE)
_KEYS = re.compile(r"(\bBearer |\b(?:key|token|password)=|with url: )[^\s'\"&]+", re.IGNORECASE)


def without_secrets(text: str) -> str:
    return _KEYS.sub(r"\1***", _URL.sub(_shortened, text))


def _shortened(url: re.Match[str]) -> str:
    scheme, host, rest = url.groups()
    return f"{scheme}{host}{'/***' if rest else ''}" if _NAMES_A_HOST.match(scheme) else f"{scheme}***"


class _TextFormatter(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        return without_secrets(super().format(record))


class _JsonFormatter(logging.Formatter):
    def __init__(self, process: str) -> None:
        super().__init__()
        self._process = process

    def format(self, record: logging.LogRecord) -> str:
        entry = {
            "time": datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds"),
            "level": record.levelname.lower(),
            "process": self._process,
            "logger": record.name,
            "message": record.getMessage(),
            **{name: value for name, value in vars(record).items() if name not in _STANDARD},
        }
        if record.exc_info:
            entry["exception"] = self.formatException(record.exc_info)
        return json.dumps({name: _plain(value) for name, value in entry.items()})


def _plain(value: object) -> object:
    return value if value is None or isinstance(value, int | float) else without_secrets(str(value))


def start_logging(settings: Settings, process: str) -> None:
    as_json = settings.log_format == "json"
    handler = logging.StreamHandler()
    text = _TextFormatter(f"%(asctime)s {process} %(levelname)s %(message)s")
    handler.setFormatter(_JsonFormatter(process) if as_json else text)
    logging.basicConfig(level=logging.WARNING, handlers=[handler], force=True)
    logging.captureWarnings(True)
    for ours in ("qc_service", "workers"):
        logging.getLogger(ours).setLevel(logging.INFO)
    activity.setLevel(logging.INFO if as_json else logging.WARNING)
    logging.getLogger("waitress.queue").setLevel(logging.ERROR)
