"""The embedded Valkey's files after a power cut, or worse.

They are a snapshot, logs of the commands since, and a manifest that lists them. Our own note
tells how much of the last log had reached the disk. Damage beyond that is a torn last write, and
is cut off. Damage before it has cost accepted jobs, and only the admin can decide to go on.
"""

import json
import mmap
import os
import re
import shutil
import time
from contextlib import suppress
from pathlib import Path

from fishnet_service.datadir import drafting, flush_to_disk, publish, read_json
from fishnet_workers import logs
from fishnet_workers.errors import SetupError

DISK_BLOCK = 4096
"""A torn write may also spoil the start of the block in which it began."""

_FILE = re.compile(r"appendonly\.aof\.(\d+)\.(base\.rdb|base\.aof|incr\.aof)")
_ENTRY = re.compile(rb"file (\S+) seq \d+ type ([bih])[^\n]*\n")
_LENGTH = re.compile(rb"([*$])(\d{1,10})\r\n")


class LedgerFiles:
    def __init__(self, folder: Path) -> None:
        self._folder, self._files = folder, folder / "appendonlydir"
        self._manifest = self._files / "appendonly.aof.manifest"
        self._note = folder / "flushed.json"

    def flush(self) -> None:
        with suppress(OSError):
            for log in self._found("incr"):
                size = log.stat().st_size
                flush_to_disk(log)
                self._note.write_text(json.dumps({"file": log.name, "bytes": size}))

    def check(self) -> None:
        """Mend or refuse what Valkey would take for a sound but emptier ledger. This is quick."""
        listed = self._listed() or self._rewrite_manifest()
        for path in listed:
            if not path.exists() or (path.suffix == ".rdb" and not path.stat().st_size):
                raise self.lost(f"{path} is {'empty' if path.exists() else 'missing'}")
        if listed and (last := listed[-1]).name.endswith(".incr.aof"):
            with last.open("rb") as file:
                file.seek(max(0, (size := last.stat().st_size) - 2))
                whole = file.read() in (b"", b"\r\n")
            self._check_loss(last, size) if whole else self.cut_torn_end()

    def cut_torn_end(self) -> bool:
        """Read the whole of the last log, and tell whether there was anything to cut."""
        for log in (self._listed() or [])[-1:]:
            sound, damage = _sound_length(log) if log.name.endswith(".incr.aof") else (None, 0)
            if sound is None or sound == log.stat().st_size:
                break
            self._check_loss(log, damage)
            copy = self._folder / f"{log.name}.cut-{time.time_ns()}"
            with log.open("r+b") as file, drafting(self._folder) as (kept, draft):
                file.seek(sound)
                shutil.copyfileobj(file, kept)
                publish(kept, draft, copy)
                self._note.unlink(missing_ok=True)
                file.truncate(sound)
            logs.warning("cut off the damaged end of the ledger's log", file=log, copy=copy)
            return True
        return False

    def lost(self, cause: str) -> SetupError:
        return SetupError(
            f"{cause}: restore {self._folder} from a backup, or move that folder away, which "
            "gives up the list of jobs and keeps the results"
        )

    def snapshots(self) -> list[Path]:
        return self._found("base")

    def _check_loss(self, log: Path, damage: int) -> None:
        with suppress(OSError, ValueError, KeyError, TypeError):
            note = read_json(self._note)
            if note["file"] == log.name and damage < note["bytes"] - DISK_BLOCK:
                raise SetupError(
                    f"{log} had {note['bytes']:,} bytes, and only the first {damage:,} can be "
                    f"read: restore {self._folder} from a backup, or delete {self._note} to go on "
                    "without the latest changes to jobs"
                )

    def _found(self, role: str) -> list[Path]:
        matches = (_FILE.fullmatch(path.name) for path in self._files.glob(f"*.{role}.*"))
        return [self._files / name for _, name in sorted((int(m[1]), m[0]) for m in matches if m)]

    def _listed(self) -> list[Path] | None:
        """The files to load, in order, unless the manifest is damaged."""
        text = self._manifest.read_bytes() if self._manifest.exists() else b""
        if _ENTRY.sub(b"", text):
            return None
        entries = [(self._files / os.fsdecode(name), role) for name, role in _ENTRY.findall(text)]
        listed = [path for path, role in entries if role != b"h"]
        # Valkey makes a new log before it lists it, and writes to it only afterwards.
        newest = [log for log in self._found("incr")[-1:] if log.stat().st_size]
        return listed if set(newest) <= set(listed) else None

    def _rewrite_manifest(self) -> list[Path]:
        snapshots, later = self._found("base"), self._found("incr")
        # A first start that was killed early leaves nothing that counts.
        if not (later or any(path.stat().st_size > DISK_BLOCK for path in snapshots)):
            self._manifest.unlink(missing_ok=True)
            return []
        if len(snapshots) != 1 or not later:
            raise self.lost(f"{self._manifest} is damaged")
        with drafting(self._folder) as (file, draft):
            for path in snapshots + later:
                number, role = path.name.split(".")[2:4]
                file.write(f"file {path.name} seq {number} type {role[0]}\n".encode())
            publish(file, draft, self._manifest)
        logs.warning("wrote the list of the ledger's files anew", file=self._manifest)
        return snapshots + later


def _sound_length(log: Path) -> tuple[int, int]:
    """Where the last whole command or transaction ends, and where reading had to stop."""
    if not log.stat().st_size:
        return 0, 0
    with log.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as data:
        sound = at = 0
        in_transaction = False
        while (header := _LENGTH.match(data, at)) and header[1] == b"*":
            at, name = header.end(), b""
            for _ in range(int(header[2])):
                if not ((word := _LENGTH.match(data, at)) and word[1] == b"$"):
                    return sound, at
                start, end = word.end(), word.end() + int(word[2])
                if data[end : end + 2] != b"\r\n":
                    return sound, min(end, len(data))
                at, name = end + 2, name or data[start : min(end, start + 8)].upper()
            in_transaction = name == b"MULTI" or (in_transaction and name != b"EXEC")
            sound = sound if in_transaction else at
        return sound, at
