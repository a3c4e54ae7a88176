"""Logs on standard error: one line for each event, for people or as JSON."""

import json
import logging
import sys
from datetime import UTC, datetime


class _Formatter(logging.Formatter):
    def __init__(self, process: str, as_json: bool) -> None:
        super().__init__()
        self._process = process
        self._as_json = as_json

    def format(self, record: logging.LogRecord) -> str:
        fields = {
            "time": datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds"),
            "level": record.levelname.lower(),
            "process": self._process,
            "message": record.getMessage(),
        }
        trace = self.formatException(record.exc_info) if record.exc_info else None
        if self._as_json:
            return json.dumps(
                fields | {"pid": record.process} | ({"trace": trace} if trace else {})
            )
        line = "{time} {level:7} {process}: {message}".format_map(fields)
        return f"{line}\n{trace}" if trace else line


def configure_logs(process: str, log_format: str, level: str) -> None:
    handler = logging.StreamHandler(sys.stderr)
    handler.setFormatter(_Formatter(process, log_format == "json"))
    # Libraries such as Numba say far too much below this level.
    logging.basicConfig(level=max(logging.WARNING, _number(level)), handlers=[handler], force=True)
    for package in ("common", "coordinator", "shard", "shoal"):
        logging.getLogger(package).setLevel(_number(level))
    logging.captureWarnings(True)


def _number(level: str) -> int:
    return logging.getLevelNamesMapping()[level.upper()]
