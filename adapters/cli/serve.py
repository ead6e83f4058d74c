"""`escalera serve`: run the web page and the HTTP routes until the process is stopped."""

from datetime import timedelta
from math import isnan
from pathlib import Path
from typing import Annotated

import typer

from ...solvers.clock import seconds
from ..language import Language
from .common import Lang, Workers, usable_cores


def _refuse_nan(value: float | None) -> float | None:
    """Return the value of a flag, unless it is NaN, which passes Typer's check of a range."""
    if value is not None and isnan(value):
        raise typer.BadParameter("nan is not a number")
    return value


def serve(
    host: Annotated[str, typer.Option(metavar="ADDRESS", help="Any but loopback needs a token.")] = "127.0.0.1",
    port: Annotated[int, typer.Option(min=0, max=65535, metavar="N", help="0 takes any free one.")] = 8000,
    data: Annotated[Path, typer.Option(metavar="FOLDER", help="Where the runs are kept.")] = Path("escalera-data"),
    token: Annotated[
        str | None, typer.Option(envvar="ESCALERA_TOKEN", help="What clients must send as a bearer token.")
    ] = None,
    workers: Workers = None,
    max_queue: Annotated[int, typer.Option(min=1, metavar="N", help="Runs that may wait.")] = 1000,
    max_upload_mb: Annotated[
        float, typer.Option(min=0.001, max=500, callback=_refuse_nan, metavar="MB", help="For one request.")
    ] = 50,
    time_limit: Annotated[
        float, typer.Option(min=0, max=10**6, metavar="SECONDS", help="The most that a run may ask for.")
    ] = 600,
    certfile: Annotated[Path | None, typer.Option(metavar="FILE", help="A certificate in PEM, to speak HTTPS.")] = None,
    keyfile: Annotated[Path | None, typer.Option(metavar="FILE", help="Its key, if that is a file of its own.")] = None,
    keep_days: Annotated[
        float | None,
        typer.Option(
            min=0.00001, max=36_500, callback=_refuse_nan, metavar="DAYS", help="Delete a run so long after it ends."
        ),
    ] = None,
    lang: Lang = "en",
) -> None:
    """Serve a page, and runs over HTTP under /v1.

    /openapi.json describes the routes.

    \b
    Examples:
      escalera serve
      ESCALERA_TOKEN=a-long-secret escalera serve --host 0.0.0.0 --certfile cert.pem --keyfile key.pem
    """
    from ..service import server
    from ..service.limits import ServiceLimits

    limits = ServiceLimits(
        workers=workers or usable_cores(),
        waiting_runs=max_queue,
        upload_bytes=round(max_upload_mb * 10**6),
        solver_seconds=seconds(time_limit),
        keep_for=timedelta(days=keep_days) if keep_days else None,
    )
    server.serve(server.ListeningAddress(host, port, certfile, keyfile), data, token, limits, Language(lang))
