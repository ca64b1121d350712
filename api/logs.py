"""Log lines that carry the id of the request they belong to."""

import logging
from contextvars import ContextVar

request_id: ContextVar[str] = ContextVar("request_id", default="-")


def _with_request_id(record: logging.LogRecord) -> bool:
    record.request_id = request_id.get()
    return True


def configure_logs(level: str) -> None:
    handler = logging.StreamHandler()
    handler.addFilter(_with_request_id)
    handler.setFormatter(logging.Formatter("%(asctime)s %(levelname)s [%(request_id)s] %(message)s"))
    logging.basicConfig(level=logging.WARNING, handlers=[handler])
    for ours in ("lifetest", "app"):
        logging.getLogger(ours).setLevel(level.upper())
