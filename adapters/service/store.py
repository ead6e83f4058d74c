"""Runs in SQLite. Each change is one transaction, on the disk before it is answered."""

import json
import sqlite3
import threading
import uuid
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Any, NamedTuple

from ...models.errors import InputError
from ..tables.cells import LONGEST_NAME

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

SUMMARY = """
    SELECT number, id, task, name, state, created, started, finished, outcome, source, error,
        coalesce(json_extract(request, '$.notes'), '[]') AS notes,
        (
            SELECT json_group_array(name) FROM files
            WHERE run = id AND role = 'output' AND name != 'result' AND name NOT LIKE '%.%'
        ) AS downloads
    FROM runs
"""


class QueueFull(Exception):
    pass


class KeyReused(Exception):
    pass


class Claimed(NamedTuple):
    id: str
    order: dict[str, Any]
    files: dict[str, bytes]


def _now(less: timedelta = timedelta()) -> str:
    return (datetime.now(UTC) - less).isoformat(timespec="milliseconds")


class Store:
    def __init__(self, folder: Path, most_waiting: int) -> None:
        self.most_waiting, self._lock = most_waiting, threading.RLock()
        self._unwritten: dict[str, dict[str, str]] = {}
        """The runs whose failure could not be written either. They are shown as failed until it can."""
        path = folder / "runs.sqlite"
        try:
            folder.mkdir(mode=0o700, parents=True, exist_ok=True)
            path.touch(mode=0o600)
            # The system frees this lock even if the service is killed.
            self._alone = sqlite3.connect(folder / "lock", timeout=1, check_same_thread=False)
            self._alone.execute("BEGIN EXCLUSIVE")
        except OSError as error:
            raise InputError(f"{folder}: cannot hold the runs: {error.strerror}") from None
        except sqlite3.Error:
            raise InputError(f"{folder}: another service is using it; give each its own --data") from None
        try:
            self._db = sqlite3.connect(path, timeout=30, check_same_thread=False)
            self._open(path)
        except sqlite3.Error as error:
            raise InputError(f"{path}: cannot be opened as Escalera's runs: {error}") from None

    def _open(self, path: Path) -> None:
        self._db.row_factory = sqlite3.Row
        self._db.executescript("PRAGMA foreign_keys = ON; PRAGMA secure_delete = ON; PRAGMA synchronous = FULL;")
        version = self._db.execute("PRAGMA user_version").fetchone()[0]
        if version > len(MIGRATIONS):
            raise InputError(f"{path}: its schema {version} is newer than this Escalera's {len(MIGRATIONS)}; upgrade")
        for number, script in enumerate(MIGRATIONS[version:], version + 1):
            self._db.executescript(f"BEGIN; {script} PRAGMA user_version = {number}; COMMIT;")
        with self._change() as db:
            db.execute("UPDATE runs SET state = 'queued', started = NULL WHERE state = 'running'")

    def close(self) -> None:
        with self._lock:
            self._db.close()
            self._alone.close()

    @contextmanager
    def _change(self) -> Iterator[sqlite3.Connection]:
        with self._lock, self._db:
            yield self._db

    def _rows(self, query: str, *values: object) -> list[sqlite3.Row]:
        with self._lock:
            return self._db.execute(query, values).fetchall()

    def waiting(self) -> int:
        return int(self._rows("SELECT count(*) FROM runs WHERE state = 'queued'")[0][0])

    def catch_up(self) -> None:
        """Raises if nothing can be written, as on a full disk."""
        with self._lock:
            for run, ending in list(self._unwritten.items()):
                self.end(run, "failed", error=ending["error"])
                del self._unwritten[run]
            self._db.execute(f"PRAGMA user_version = {len(MIGRATIONS)}")

    def fail(self, run: str, error: str) -> bool:
        with self._lock:
            try:
                return self.end(run, "failed", error=error)
            except sqlite3.Error:
                self._unwritten[run] = {"state": "failed", "finished": _now(), "error": error}
                return True

    def queue_again(self, run: str) -> None:
        with self._change() as db:
            db.execute("UPDATE runs SET state = 'queued', started = NULL WHERE id = ? AND state = 'running'", (run,))

    def earlier(self, key: str | None, digest: str | None = None) -> str | None:
        """The run that has this idempotency key."""
        for row in self._rows("SELECT id, digest FROM runs WHERE idempotency_key = ?", key):
            if digest not in (None, row["digest"]):
                raise KeyReused
            return str(row["id"])
        return None

    def add(self, order: Mapping[str, Any], files: Mapping[str, bytes], key: str | None, digest: str) -> str:
        with self._change() as db:
            if earlier := self.earlier(key, digest):
                return earlier
            if self.waiting() >= self.most_waiting:
                raise QueueFull
            run = uuid.uuid4().hex
            if not order["name"]:
                (last,) = db.execute("SELECT coalesce(max(seq), 0) FROM sqlite_sequence WHERE name = 'runs'").fetchone()
                order = {**order, "name": f"#{last + 1} {order['title']}"[:LONGEST_NAME]}
            db.execute(
                "INSERT INTO runs (id, idempotency_key, digest, task, name, request, state, created)"
                " VALUES (?, ?, ?, ?, ?, ?, 'queued', ?)",
                (run, key, digest, order["task"], order["name"], json.dumps(order), _now()),
            )
            db.executemany("INSERT INTO files VALUES (?, 'input', ?, ?)", ((run, *file) for file in files.items()))
            return run

    def claim(self) -> Claimed | None:
        with self._change() as db:
            for (run,) in self._rows("SELECT id FROM runs WHERE state = 'queued' ORDER BY number LIMIT 1"):
                db.execute("UPDATE runs SET state = 'running', started = ? WHERE id = ?", (_now(), run))
                return self.given(run)
        return None

    def order(self, run: str) -> dict[str, Any]:
        return dict(*(json.loads(request) for (request,) in self._rows("SELECT request FROM runs WHERE id = ?", run)))

    def given(self, run: str) -> Claimed:
        files = self._rows("SELECT name, data FROM files WHERE run = ? AND role = 'input' ORDER BY name", run)
        return Claimed(run, self.order(run), {row["name"]: row["data"] for row in files})

    def keep(self, run: str, name: str, data: bytes) -> None:
        with self._change() as db:
            db.execute(
                "INSERT OR REPLACE INTO files SELECT id, 'output', ?, ? FROM runs WHERE id = ?", (name, data, run)
            )

    def expire(self, age: timedelta) -> int:
        with self._change() as db:
            return db.execute("DELETE FROM runs WHERE finished < ?", (_now(age),)).rowcount

    def end(
        self,
        run: str,
        state: str,
        outcome: str | None = None,
        files: Mapping[str, bytes] | None = None,
        error: str | None = None,
        source: str | None = None,
    ) -> bool:
        """False if it has ended already, or is gone."""
        with self._change() as db:
            ended = db.execute(
                "UPDATE runs SET state = ?, finished = ?, outcome = ?, source = ?, error = ?"
                " WHERE id = ? AND state IN ('queued', 'running')",
                (state, _now(), outcome, source, error, run),
            ).rowcount
            if ended and files:
                db.executemany("INSERT INTO files VALUES (?, 'output', ?, ?)", ((run, *file) for file in files.items()))
            return bool(ended)

    def delete(self, run: str) -> bool:
        with self._change() as db:
            return bool(db.execute("DELETE FROM runs WHERE id = ?", (run,)).rowcount)

    def summary(self, run: str) -> dict[str, Any] | None:
        return next(map(self._summary, self._rows(f"{SUMMARY} WHERE id = ?", run)), None)

    def page(self, limit: int, before: int | None, state: str | None) -> dict[str, Any]:
        where = "WHERE number < coalesce(?, number + 1) AND state = coalesce(?, state)"
        rows = self._rows(f"{SUMMARY} {where} ORDER BY number DESC LIMIT ?", before, state, limit + 1)
        return {
            "runs": list(map(self._summary, rows[:limit])),
            "next": rows[limit - 1]["number"] if rows[limit:] else None,
        }

    def output(self, run: str, name: str) -> bytes | None:
        rows = self._rows("SELECT data FROM files WHERE run = ? AND role = 'output' AND name = ?", run, name)
        return rows[0]["data"] if rows else None

    def _summary(self, row: sqlite3.Row) -> dict[str, Any]:
        summary = dict(row) | {key: json.loads(row[key]) for key in ("notes", "downloads")}
        del summary["number"]
        return summary | self._unwritten.get(row["id"], {})
