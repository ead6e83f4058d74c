"""Keep the runs and their files in SQLite. Each change is one transaction, on the disk before it is answered."""

import json
import sqlite3
import threading
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import NamedTuple

from ...models.errors import InputError
from ...models.messages import Message, placed, say, text_to_json
from ..tables.cells import LONGEST_NAME
from .runs import RESULT_FILE, Files, RunInputs, RunList, RunOrder, RunOutputs, RunSummary, State, stored_message

MIGRATIONS = (
    """
    CREATE TABLE runs (
        number INTEGER PRIMARY KEY AUTOINCREMENT,
        id TEXT NOT NULL UNIQUE,
        idempotency_key TEXT UNIQUE,
        digest TEXT NOT NULL,
        task TEXT NOT NULL,
        name TEXT NOT NULL,
        request TEXT NOT NULL,
        state TEXT NOT NULL,
        created TEXT NOT NULL,
        started TEXT,
        finished TEXT,
        outcome TEXT,
        error TEXT
    );
    CREATE INDEX runs_by_state ON runs (state, number);
    CREATE TABLE files (
        run TEXT NOT NULL REFERENCES runs (id) ON DELETE CASCADE,
        role TEXT NOT NULL CHECK (role IN ('input', 'output')),
        name TEXT NOT NULL,
        data BLOB NOT NULL,
        PRIMARY KEY (run, role, name)
    );
    """,
    """
    ALTER TABLE runs ADD COLUMN source TEXT;
    UPDATE runs SET source = (
        SELECT json_extract(CAST(data AS TEXT), '$.source')
        FROM files WHERE run = id AND role = 'output' AND name = 'result'
    ) WHERE task = 'audit';
    """,
)
"""Each takes the schema to the next version, which is kept in `user_version`. A released one never changes."""

ERROR_FILE = "error.json"
"""The output that holds a failed run's error as a message to translate. The column `error` has its English."""

_SELECT_SUMMARY = f"""
    SELECT number, id, task, name, state, created, started, finished, outcome, source, error,
        (SELECT data FROM files WHERE run = id AND role = 'output' AND name = '{ERROR_FILE}') AS error_message,
        coalesce(json_extract(request, '$.note_messages'), json_extract(request, '$.notes'), '[]') AS notes,
        (
            SELECT json_group_array(name) FROM files
            WHERE run = id AND role = 'output' AND name != '{RESULT_FILE}' AND name NOT LIKE '%.%'
        ) AS downloads
    FROM runs
"""


class NoSuchRun(Exception):
    """No run has the id that was asked for."""


class QueueFull(Exception):
    """As many runs are waiting as the service allows."""


class KeyReused(Exception):
    """An idempotency key came with another request than the one that it was first sent with."""


class _UnwrittenFailure(NamedTuple):
    finished: str
    error: Message


def _timestamp(ago: timedelta = timedelta()) -> str:
    """Return the time now, or so long ago, in UTC and ISO 8601. Such texts sort as the times do."""
    return (datetime.now(UTC) - ago).isoformat(timespec="milliseconds")


class Store:
    """The database of runs in one folder. Any thread may use it, but only one service at a time."""

    def __init__(self, folder: Path, most_waiting: int) -> None:
        self.most_waiting = most_waiting
        self._lock = threading.RLock()
        self._unwritten_failures: dict[str, _UnwrittenFailure] = {}
        """The runs whose failure could not be written either. They are shown as failed until it can."""
        path = folder / "runs.sqlite"
        try:
            folder.mkdir(mode=0o700, parents=True, exist_ok=True)
            path.touch(mode=0o600)
            # The system frees this lock even if the service is killed.
            self._folder_lock = sqlite3.connect(folder / "lock", timeout=1, check_same_thread=False)
            self._folder_lock.execute("BEGIN EXCLUSIVE")
        except OSError as error:
            raise InputError(placed(folder, say("cannot hold the runs: {reason}", reason=error.strerror))) from None
        except sqlite3.Error:
            raise InputError(placed(folder, say("another service is using it; give each its own --data"))) from None
        try:
            self._db = sqlite3.connect(path, timeout=30, check_same_thread=False)
            self._prepare(path)
        except sqlite3.Error as error:
            cause = say("cannot be opened as Escalera's runs: {reason}", reason=error)
            raise InputError(placed(path, cause)) from None

    def _prepare(self, path: Path) -> None:
        """Bring the schema up to date, and queue again the runs that were cut off when the service last stopped."""
        self._db.row_factory = sqlite3.Row
        self._db.executescript("PRAGMA foreign_keys = ON; PRAGMA secure_delete = ON; PRAGMA synchronous = FULL;")
        (version,) = self._db.execute("PRAGMA user_version").fetchone()
        if version > len(MIGRATIONS):
            cause = say(
                "its schema {theirs} is newer than this Escalera's {ours}; upgrade",
                theirs=version,
                ours=len(MIGRATIONS),
            )
            raise InputError(placed(path, cause))
        for number, script in enumerate(MIGRATIONS[version:], version + 1):
            self._db.executescript(f"BEGIN; {script} PRAGMA user_version = {number}; COMMIT;")
        with self._transaction() as db:
            db.execute("UPDATE runs SET state = 'queued', started = NULL WHERE state = 'running'")

    def close(self) -> None:
        """Close the database, and let another service use the folder."""
        with self._lock:
            self._db.close()
            self._folder_lock.close()

    @contextmanager
    def _transaction(self) -> Iterator[sqlite3.Connection]:
        with self._lock, self._db:
            yield self._db

    def _rows(self, query: str, *values: object) -> list[sqlite3.Row]:
        with self._lock:
            return self._db.execute(query, values).fetchall()

    def _first_row(self, query: str, *values: object) -> sqlite3.Row | None:
        return next(iter(self._rows(query, *values)), None)

    def check_writable(self) -> None:
        """Write the failures that are pending. Raise `sqlite3.Error` if nothing can be written, as on a full disk."""
        with self._lock:
            for run_id, failure in list(self._unwritten_failures.items()):
                self._write_failure(run_id, failure.error)
                del self._unwritten_failures[run_id]
            self._db.execute(f"PRAGMA user_version = {len(MIGRATIONS)}")

    def is_queue_full(self) -> bool:
        """Return whether as many runs are waiting as may."""
        (row,) = self._rows("SELECT count(*) AS waiting FROM runs WHERE state = 'queued'")
        return bool(row["waiting"] >= self.most_waiting)

    def run_with_key(self, key: str | None, digest: str | None = None) -> str | None:
        """Return the id of the run that has this idempotency key, or None.

        If the `digest` of a request is given and is not that run's, `KeyReused` is raised.
        """
        row = self._first_row("SELECT id, digest FROM runs WHERE idempotency_key = ?", key)
        if row is None:
            return None
        if digest is not None and digest != row["digest"]:
            raise KeyReused
        return str(row["id"])

    def add(self, order: RunOrder, files: Files, key: str | None, digest: str) -> str:
        """Queue a run and return its id, or return that of the run which has this idempotency key already."""
        with self._transaction() as db:
            if earlier := self.run_with_key(key, digest):
                return earlier
            if self.is_queue_full():
                raise QueueFull
            run_id = uuid.uuid4().hex
            if not order.name:
                (last,) = db.execute("SELECT coalesce(max(seq), 0) FROM sqlite_sequence WHERE name = 'runs'").fetchone()
                order = replace(order, name=f"#{last + 1} {order.title}"[:LONGEST_NAME])
            db.execute(
                "INSERT INTO runs (id, idempotency_key, digest, task, name, request, state, created)"
                " VALUES (?, ?, ?, ?, ?, ?, 'queued', ?)",
                (run_id, key, digest, order.task, order.name, json.dumps(order.to_stored()), _timestamp()),
            )
            self._insert_files(run_id, "input", files)
            return run_id

    def _insert_files(self, run_id: str, role: str, files: Files) -> None:
        rows = ((run_id, role, name, data) for name, data in files.items())
        self._db.executemany("INSERT INTO files VALUES (?, ?, ?, ?)", rows)

    def claim_next(self) -> RunInputs | None:
        """Mark the run that has waited longest as running, and return it. Return None if none is waiting."""
        with self._transaction() as db:
            row = self._first_row("SELECT id FROM runs WHERE state = 'queued' ORDER BY number LIMIT 1")
            if row is None:
                return None
            db.execute("UPDATE runs SET state = 'running', started = ? WHERE id = ?", (_timestamp(), row["id"]))
            return self.inputs(row["id"])

    def queue_again(self, run_id: str) -> None:
        """Put a running run back in the queue, in the place that it had."""
        with self._transaction() as db:
            db.execute("UPDATE runs SET state = 'queued', started = NULL WHERE id = ? AND state = 'running'", (run_id,))

    def finish(self, run_id: str, outputs: RunOutputs) -> bool:
        """Mark a run as done, with its outputs. Return False if it had ended already, or is gone."""
        return self._end(run_id, "done", outputs.files, outcome=outputs.outcome, source=outputs.source)

    def cancel(self, run_id: str) -> bool:
        """Mark a run as cancelled. Return False if it had ended already, or is gone."""
        return self._end(run_id, "cancelled", {})

    def fail(self, run_id: str, error: Message) -> bool:
        """Mark a run as failed, in memory if it cannot be written. Return False if it had ended already, or is gone."""
        with self._lock:
            try:
                return self._write_failure(run_id, error)
            except sqlite3.Error:
                self._unwritten_failures[run_id] = _UnwrittenFailure(_timestamp(), error)
                return True

    def _write_failure(self, run_id: str, error: Message) -> bool:
        return self._end(run_id, "failed", {ERROR_FILE: json.dumps(text_to_json(error)).encode()}, error=str(error))

    def _end(
        self,
        run_id: str,
        state: State,
        outputs: Files,
        *,
        outcome: str | None = None,
        source: str | None = None,
        error: str | None = None,
    ) -> bool:
        with self._transaction() as db:
            changed = db.execute(
                "UPDATE runs SET state = ?, finished = ?, outcome = ?, source = ?, error = ?"
                " WHERE id = ? AND state IN ('queued', 'running')",
                (state, _timestamp(), outcome, source, error, run_id),
            ).rowcount
            if changed:
                self._insert_files(run_id, "output", outputs)
            return bool(changed)

    def add_output(self, run_id: str, name: str, data: bytes) -> None:
        """Keep a download that was made after its run ended, unless the run has been deleted meanwhile."""
        with self._transaction() as db:
            db.execute(
                "INSERT OR REPLACE INTO files SELECT id, 'output', ?, ? FROM runs WHERE id = ?", (name, data, run_id)
            )

    def delete(self, run_id: str) -> None:
        """Delete a run with all its files. SQLite overwrites what they held."""
        with self._transaction() as db:
            db.execute("DELETE FROM runs WHERE id = ?", (run_id,))

    def expire(self, age: timedelta) -> int:
        """Delete the runs that ended longer ago than this, and return how many they were."""
        with self._transaction() as db:
            return db.execute("DELETE FROM runs WHERE finished < ?", (_timestamp(ago=age),)).rowcount

    def order(self, run_id: str) -> RunOrder:
        """Return what a run was asked to do. If it has just been deleted, `NoSuchRun` is raised."""
        row = self._first_row("SELECT request FROM runs WHERE id = ?", run_id)
        if row is None:
            raise NoSuchRun
        return RunOrder.from_stored(json.loads(row["request"]))

    def inputs(self, run_id: str) -> RunInputs:
        """Return a run's order with the files that it was given."""
        rows = self._rows("SELECT name, data FROM files WHERE run = ? AND role = 'input' ORDER BY name", run_id)
        return RunInputs(run_id, self.order(run_id), {row["name"]: row["data"] for row in rows})

    def output(self, run_id: str, name: str) -> bytes | None:
        """Return one of a run's output files, or None if it has none of that name."""
        row = self._first_row("SELECT data FROM files WHERE run = ? AND role = 'output' AND name = ?", run_id, name)
        return row["data"] if row else None

    def summary(self, run_id: str) -> RunSummary:
        """Return a run as it is listed, or raise `NoSuchRun`."""
        row = self._first_row(f"{_SELECT_SUMMARY} WHERE id = ?", run_id)
        if row is None:
            raise NoSuchRun
        return self._summary_of(row)

    def list_runs(self, limit: int, before: int | None, state: State | None) -> RunList:
        """Return the newest `limit` runs, of those numbered under `before` and in this state, if given."""
        where = "WHERE number < coalesce(?, number + 1) AND state = coalesce(?, state)"
        rows = self._rows(f"{_SELECT_SUMMARY} {where} ORDER BY number DESC LIMIT ?", before, state, limit + 1)
        listed = rows[:limit]
        has_more = len(rows) > limit
        return RunList([self._summary_of(row) for row in listed], listed[-1]["number"] if has_more else None)

    def _summary_of(self, row: sqlite3.Row) -> RunSummary:
        summary = RunSummary(
            id=row["id"],
            task=row["task"],
            name=row["name"],
            state=row["state"],
            created=row["created"],
            started=row["started"],
            finished=row["finished"],
            outcome=row["outcome"],
            source=row["source"],
            error=stored_message(json.loads(row["error_message"])) if row["error_message"] else row["error"],
            notes=[stored_message(note) for note in json.loads(row["notes"])],
            downloads=json.loads(row["downloads"]),
        )
        if failure := self._unwritten_failures.get(summary.id):
            return replace(summary, state="failed", finished=failure.finished, error=failure.error)
        return summary
