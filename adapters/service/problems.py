"""Answer a request that cannot be served, in English for a program and in its own language for the service's page."""

from collections.abc import Mapping

from starlette.responses import JSONResponse

from ..language import CODES, ENGLISH, Language


def page_language(request_headers: Mapping[str, str]) -> Language | None:
    """Return the language of the service's own page, if the request comes from it, and otherwise None.

    The page names its language in a header. It gets advice about its fields where a program gets it about flags.
    """
    code = request_headers.get("escalera-page")
    return Language(code, on_page=True) if code is not None and code in CODES else None


def problem_response(
    request_headers: Mapping[str, str], status: int, detail: str, headers: Mapping[str, str] | None = None
) -> JSONResponse:
    """Return the answer `{"detail": ...}`. The detail is a `Message`, or else the web framework's own English."""
    language = page_language(request_headers) or ENGLISH
    valid_text = language(detail).encode(errors="replace").decode()
    return JSONResponse({"detail": valid_text}, status, headers)
