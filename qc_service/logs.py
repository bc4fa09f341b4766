"""Logs go to standard error, as text for a person or as one JSON object a line for a collector."""

import json
import logging
from datetime import UTC, datetime

from qc_service.settings import Settings

_STANDARD = {*vars(logging.makeLogRecord({})), "message", "asctime"}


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
        return json.dumps(entry, default=str)


def start_logging(settings: Settings, process: str) -> None:
    handler = logging.StreamHandler()
    text = logging.Formatter(f"%(asctime)s {process} %(levelname)s %(message)s")
    handler.setFormatter(_JsonFormatter(process) if settings.log_format == "json" else text)
    logging.basicConfig(level=logging.WARNING, handlers=[handler], force=True)
    for ours in ("qc_service", "workers"):
        logging.getLogger(ours).setLevel(logging.INFO)
    logging.getLogger("waitress.queue").setLevel(logging.ERROR)
