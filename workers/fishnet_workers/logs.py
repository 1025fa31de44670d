"""Structured logs: one JSON object a line, on standard error."""

import json
import logging
from datetime import UTC, datetime

_LOGGER = logging.getLogger("fishnet")


class _JsonLines(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        line = {
            "time": datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds"),
            "level": record.levelname.lower(),
            "pid": record.process,
            "event": record.getMessage(),
            **getattr(record, "fields", {"logger": record.name}),
        }
        if record.exc_info:
            line["traceback"] = self.formatException(record.exc_info)
        return json.dumps(line, default=str)


def configure() -> None:
    handler = logging.StreamHandler()
    handler.setFormatter(_JsonLines())
    logging.basicConfig(level=logging.WARNING, handlers=[handler], force=True)
    logging.lastResort = handler  # for the pool's logger, which does not propagate
    logging.captureWarnings(True)
    _LOGGER.setLevel(logging.INFO)


def info(event: str, **fields: object) -> None:
    _LOGGER.info(event, extra={"fields": fields})


def warning(event: str, **fields: object) -> None:
    _LOGGER.warning(event, extra={"fields": fields})


def exception(event: str, **fields: object) -> None:
    _LOGGER.exception(event, extra={"fields": fields})


class Trouble:
    """A condition that is checked over and over, and logged only when it begins and ends."""

    def __init__(self, event: str) -> None:
        self._event = event
        self.cause: str | None = None

    def note(self, cause: object | None) -> None:
        if cause and not self.cause:
            warning(self._event, cause=str(cause))
        elif self.cause and not cause:
            info(f"resolved: {self._event}")
        self.cause = str(cause) if cause else None
