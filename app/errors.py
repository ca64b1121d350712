"""Every refusal that the product can give, and its problem document (RFC 9457)."""

from dataclasses import asdict
from typing import Any

from models.errors import Fault, Infeasible, InvalidInput, NoEstimate, NotApplicable, Refusal, TooLarge

__all__ = ["Fault", "Infeasible", "InvalidInput", "NoEstimate", "NotApplicable", "Refusal", "TooLarge"]


class AmbiguousInput(Refusal):
    code = "ambiguous_input"


class NotFound(Refusal):
    code = "not_found"


class NotReady(Refusal):
    code = "not_ready"


class Unauthorized(Refusal):
    code = "unauthorized"


class Forbidden(Refusal):
    code = "forbidden"


class MethodNotAllowed(Refusal):
    code = "method_not_allowed"


class Busy(Refusal):
    code = "busy"


class Unavailable(Refusal):
    """The database, the disk or the cluster cannot do its part."""

    code = "unavailable"


class CannotStore(Unavailable):
    """The database is there, but will not take this: the disk is full, say. It does not pass by itself."""


class InternalError(Refusal):
    code = "internal_error"


STATUS_AND_TITLE: dict[str, tuple[int, str]] = {
    InvalidInput.code: (422, "Invalid input"),
    AmbiguousInput.code: (422, "Ambiguous input"),
    NoEstimate.code: (422, "No estimate exists"),
    NotApplicable.code: (422, "Not applicable"),
    Infeasible.code: (422, "No plan meets the constraints"),
    TooLarge.code: (413, "Too large"),
    Unauthorized.code: (401, "Sign-in needed"),
    Forbidden.code: (403, "Forbidden"),
    NotFound.code: (404, "Not found"),
    MethodNotAllowed.code: (405, "Method not allowed"),
    NotReady.code: (409, "No result yet"),
    Busy.code: (429, "Busy"),
    InternalError.code: (500, "Internal error"),
    Unavailable.code: (503, "Unavailable"),
}


def problem_document(refusal: Refusal) -> dict[str, Any]:
    status, title = STATUS_AND_TITLE[refusal.code]
    return {
        "type": f"urn:lifetest:problem:{refusal.code}",
        "title": title,
        "status": status,
        "code": refusal.code,
        "detail": refusal.detail,
        "errors": [asdict(fault) for fault in refusal.faults],
        **refusal.extras,
    }
