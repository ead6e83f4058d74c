"""Hand the cases to local processes or to a cluster, and keep each audit as it comes."""

import json
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import FIRST_COMPLETED, Executor, Future, ThreadPoolExecutor, wait
from contextlib import contextmanager, suppress
from importlib.metadata import version
from pathlib import Path
from typing import Any, NamedTuple

from ...models.errors import InputError, SolverError
from ..cases.loading import CASE
from ..output import unwritable, write_file
from ..tables.files import fingerprint, read_inputs
from .one_case import Audited, Terms, audit_apart, failed, stem_of

FORMAT = 4
CONNECT_SECONDS = 10
POLL_SECONDS = 0.5


class Pool(NamedTuple):
    executor: Executor
    width: int
    alive: Callable[[], bool] = lambda: True


class Outcome(NamedTuple):
    row: dict[str, Any]
    skipped: bool = False


@contextmanager
def pool(scheduler: str | None, workers: int) -> Iterator[Pool]:
    if scheduler is None:
        threads = ThreadPoolExecutor(workers, "escalera-batch")
        try:
            yield Pool(threads, workers)
            threads.shutdown()
        finally:
            threads.shutdown(wait=False, cancel_futures=True)
        return
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            "--scheduler: needs Dask; install it with: pip install '.[dask]' in Escalera's clone"
        ) from None
    try:
        client = Client(scheduler, timeout=CONNECT_SECONDS, set_as_default=False)
        client.wait_for_workers(1, timeout=6 * CONNECT_SECONDS)
        theirs = set(client.run(version, "escalera").values())
    except Exception as error:
        raise InputError(f"--scheduler: no cluster with Escalera on its workers is at {scheduler}: {error}") from None
    try:
        if theirs != {version("escalera")}:
            raise InputError(f"--scheduler: its workers have Escalera {', '.join(theirs)}, not {version('escalera')}")
        yield Pool(client.get_executor(pure=False), sum(client.nthreads().values()), lambda: client.status == "running")
    finally:
        with suppress(OSError, TimeoutError):
            client.close(timeout=2)


class _Kept:
    """A case's files in the output. Its record is written last, so one that is cut off is done again.

    They go by the case's place under its root, so that neither has to stay where it is, or keep its name.
    """

    def __init__(self, out: Path, name: str, place: str) -> None:
        self.out, self.name, self.fingerprint, self.stem = out, name, "", stem_of(place)

    def _file(self, ending: str) -> Path:
        return self.out / f"{self.stem}.{ending}"

    def _row(self, digest: Mapping[str, Any]) -> dict[str, Any]:
        return {"case": self.name, **digest, "report": None if "error" in digest else f"{self.stem}.html"}

    def earlier(self) -> Outcome | None:
        with suppress(OSError, ValueError, KeyError, TypeError):
            record = json.loads(self._file("done").read_bytes())
            whole = self._file("html").exists() and self._file("json").exists()
            if whole and (record["format"], record["fingerprint"]) == (FORMAT, self.fingerprint):
                return Outcome(self._row(record["digest"]), skipped=True)
        return None

    def keep(self, audited: Audited) -> Outcome:
        for file in map(self._file, ("done", "html", "json")):
            try:
                file.unlink(missing_ok=True)
            except OSError as error:
                raise unwritable(file, error) from None
        for ending, data in audited.files.items():
            write_file(self._file(ending), data)
        if audited.digest.get("proved"):
            record = {"format": FORMAT, "fingerprint": self.fingerprint, "digest": audited.digest}
            write_file(self._file("done"), json.dumps(record).encode())
        return Outcome(self._row(audited.digest))


def audit_all(cases: Mapping[str, Path], out: Path, terms: Terms, workers: Pool) -> Iterator[Outcome]:
    """Only a few cases are in memory at a time."""
    running: dict[Future[Audited], _Kept] = {}
    one_root = len({name.partition("/")[0] for name in cases}) == 1

    def ended() -> Iterator[Outcome]:
        done, alive = wait(running, POLL_SECONDS, FIRST_COMPLETED).done, workers.alive()
        if not alive:
            yield from (running[one].keep(one.result()) for one in done if not (one.cancelled() or one.exception()))
            raise SolverError("the scheduler was lost. What is done is kept; run it again, and it goes on from here")
        for future in done:
            lost = future.cancelled() or future.exception()
            audited = failed(SolverError(f"its worker was lost: {lost!r}")) if lost else future.result()
            yield running.pop(future).keep(audited)

    for name, path in cases.items():
        kept = _Kept(out, name, name.partition("/")[2] if one_root else name)
        try:
            files = read_inputs(path, CASE)
        except InputError as error:
            yield kept.keep(failed(error))
            continue
        kept.fingerprint = fingerprint(files, [terms.options, terms.lang, version("escalera")])
        if earlier := kept.earlier():
            yield earlier
            continue
        try:
            running[workers.executor.submit(audit_apart, name, files, terms)] = kept
        except Exception as error:
            raise SolverError(f"the workers were lost ({error}); run it again, and it goes on from here") from None
        while len(running) >= 2 * workers.width:
            yield from ended()
    while running:
        yield from ended()
