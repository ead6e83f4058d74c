"""Hand the cases to local processes or to a Dask cluster, and save each audit as it comes."""

import json
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import FIRST_COMPLETED, Executor, Future, ThreadPoolExecutor, wait
from contextlib import AbstractContextManager, contextmanager, suppress
from importlib.metadata import version
from pathlib import Path
from typing import NamedTuple

from ...models.errors import InputError, SolverError
from ...models.messages import placed, say
from ..cases.loading import CASE_LAYOUT
from ..output import unwritable, write_file
from ..tables.files import fingerprint, read_inputs
from .one_case import audit_in_worker, failed_audit, report_stem
from .records import BatchCase, BatchOptions, CaseAudit, CaseDigest

DONE_FORMAT = 6
"""The version of a case's `.done` file. A case whose file has another is audited again."""
CONNECT_SECONDS = 10
FIRST_WORKER_SECONDS = 60
POLL_SECONDS = 0.5


class WorkerPool(NamedTuple):
    """Where the audits are run."""

    executor: Executor
    size: int
    """How many audits it runs at once."""
    is_connected: Callable[[], bool] = lambda: True


def worker_pool(scheduler: str | None, workers: int) -> AbstractContextManager[WorkerPool]:
    """Open the Dask cluster whose scheduler is at this address, or with none a pool of so many local workers."""
    return _local_pool(workers) if scheduler is None else _dask_pool(scheduler)


@contextmanager
def _local_pool(workers: int) -> Iterator[WorkerPool]:
    threads = ThreadPoolExecutor(workers, "escalera-batch")
    try:
        yield WorkerPool(threads, workers)
        threads.shutdown()
    finally:  # After an error or Ctrl-C, the running audits are not waited for.
        threads.shutdown(wait=False, cancel_futures=True)


@contextmanager
def _dask_pool(address: str) -> Iterator[WorkerPool]:
    try:
        from distributed import Client
    except ImportError:
        cause = say("needs Dask; install it with: pip install '.[dask]' in Escalera's clone")
        raise InputError(placed("--scheduler", cause)) from None
    try:
        client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
        client.wait_for_workers(1, timeout=FIRST_WORKER_SECONDS)
        their_versions = set(client.run(version, "escalera").values())
    except Exception as error:
        cause = say("no cluster with Escalera on its workers is at {address}: {reason}", address=address, reason=error)
        raise InputError(placed("--scheduler", cause)) from None
    try:
        our_version = version("escalera")
        if their_versions != {our_version}:
            cause = say(
                "its workers have Escalera {theirs}, not {ours}", theirs=", ".join(their_versions), ours=our_version
            )
            raise InputError(placed("--scheduler", cause))
        threads = sum(client.nthreads().values())
        yield WorkerPool(client.get_executor(pure=False), threads, lambda: client.status == "running")
    finally:
        with suppress(OSError, TimeoutError):
            client.close(timeout=2)


class _CaseOutput(NamedTuple):
    """A case's files in the output folder: its page, its JSON, and a `.done` file that lets a later batch skip it."""

    out: Path
    name: str
    stem: str
    fingerprint: str = ""
    """Of the case's files and of the options that it is audited with."""

    def _file(self, ending: str) -> Path:
        return self.out / f"{self.stem}.{ending}"

    def earlier_audit(self) -> BatchCase | None:
        """Return an earlier batch's audit of the same files with the same options, if all of it is still there."""
        with suppress(OSError, ValueError, KeyError, TypeError, ArithmeticError):
            done = json.loads(self._file("done").read_bytes())
            has_reports = self._file("html").exists() and self._file("json").exists()
            if has_reports and done["format"] == DONE_FORMAT and done["fingerprint"] == self.fingerprint:
                return BatchCase(self.name, CaseDigest.from_stored(done["digest"]), self.stem, done_before=True)
        return None

    def save(self, audit: CaseAudit) -> BatchCase:
        """Replace the case's files with this audit's, and return its entry for the summary.

        The `.done` file is written last and only for a proved audit, so that any other is done again.
        """
        for file in map(self._file, ("done", "html", "json")):
            try:
                file.unlink(missing_ok=True)
            except OSError as error:
                raise unwritable(file, error) from None
        for ending, data in audit.files.items():
            write_file(self._file(ending), data)
        if audit.digest.proved:
            done = {"format": DONE_FORMAT, "fingerprint": self.fingerprint, "digest": audit.digest.to_stored()}
            write_file(self._file("done"), json.dumps(done).encode())
        return BatchCase(self.name, audit.digest, self.stem)


def audit_all(cases: Mapping[str, Path], out: Path, options: BatchOptions, pool: WorkerPool) -> Iterator[BatchCase]:
    """Audit the cases, save their reports under `out`, and yield each as it ends. Few are in memory at a time."""
    running: dict[Future[CaseAudit], _CaseOutput] = {}
    stems = _report_stems(list(cases))
    for name, path in cases.items():
        try:
            files = read_inputs(path, CASE_LAYOUT)
        except InputError as error:
            yield _CaseOutput(out, name, stems[name]).save(failed_audit(error))
            continue
        case_fingerprint = fingerprint(files, [options.settings, options.lang, version("escalera")])
        output = _CaseOutput(out, name, stems[name], case_fingerprint)
        if earlier := output.earlier_audit():
            yield earlier
            continue
        try:
            running[pool.executor.submit(audit_in_worker, name, files, options)] = output
        except Exception as error:
            message = say("the workers were lost ({reason}); run it again, and it goes on from here", reason=error)
            raise SolverError(message) from None
        while len(running) >= 2 * pool.size:
            yield from _save_finished(running, pool)
    while running:
        yield from _save_finished(running, pool)


def _report_stems(names: list[str]) -> dict[str, str]:
    """Return each case's stem. A root that they all share is left out, so that it may be moved or renamed."""
    roots = {name.partition("/")[0] for name in names}
    if len(roots) > 1:
        return {name: report_stem(name) for name in names}
    return {name: report_stem(name.partition("/")[2]) for name in names}


def _save_finished(running: dict[Future[CaseAudit], _CaseOutput], pool: WorkerPool) -> Iterator[BatchCase]:
    """Wait a moment, then take the audits that have ended out of `running`, and save and yield them."""
    finished = wait(running, POLL_SECONDS, FIRST_COMPLETED).done
    connected = pool.is_connected()
    for future in finished:
        output = running.pop(future)
        loss = future.cancelled() or future.exception()
        if not loss:
            yield output.save(future.result())
        elif connected:
            yield output.save(failed_audit(SolverError(say("its worker was lost: {reason}", reason=repr(loss)))))
    if not connected:
        raise SolverError(say("the scheduler was lost. What is done is kept; run it again, and it goes on from here"))
