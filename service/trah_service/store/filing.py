"""Moves finished jobs from the store's memory to the archive, and deletes the files of deleted ones."""

from __future__ import annotations

import secrets
import threading

from trah_service.logs import log
from trah_service.store.archive import PARTS, Archive, ArchiveUnavailable, file_name
from trah_service.store.connection import ScriptClient, queue_reads_of_job, store_errors
from trah_service.store.packing import pack_trace

MARK = "place"
_JOBS_A_CALL = 50
_ROUND_SECONDS = 0.5
_TIMEOUT_SECONDS = 20.0


class Filer(ScriptClient, threading.Thread):
    """Each step can be repeated, so it may be killed anywhere, and any number may run at once."""

    def __init__(self, redis_url: str, archive: Archive | None) -> None:
        ScriptClient.__init__(self, redis_url, _TIMEOUT_SECONDS)
        threading.Thread.__init__(self, name="filer", daemon=True)
        self._archive, self._stopped = archive, threading.Event()

    def check_place(self) -> None:
        """The store and its archive carry the same mark, so that a wrong or unmounted folder is never used."""
        wanted = self._call("place")
        found = self._archive.read(MARK) if self._archive else None
        if self._archive and wanted is None:
            wanted = self._call("place", mark=self._marked(self._archive, found))
            if (found := self._archive.read(MARK)) and found != wanted:  # Another process was first.
                self._archive.write({MARK: (found := wanted)})
        if wanted is not None and (found or b"").strip() != wanted:
            raise ArchiveUnavailable(
                "this store's finished jobs are in files, and not here: name their folder or bucket. If they are "
                f"lost for good, put the text {wanted.decode()} in a file named {MARK} in the new place"
            )

    @staticmethod
    def _marked(archive: Archive, found: bytes | None) -> str:
        mark = (found or b"").decode(errors="replace").strip() or secrets.token_hex(8)
        archive.write({MARK: mark.encode()})
        return mark

    def stop(self) -> None:
        self._stopped.set()

    def run(self) -> None:
        failing = False
        while self._archive and not self._stopped.wait(_ROUND_SECONDS):
            try:
                while not self._stopped.is_set() and self._file_some(self._archive):
                    self.discard()
                self.discard()
            except Exception as error:
                if not failing:
                    log.warning("finished jobs cannot be filed, and stay in the store", cause=str(error))
                failing = True
            else:
                failing = False

    def _file_some(self, archive: Archive) -> bool:
        ids = [job_id.decode() for job_id in self._call("unfiled", limit=_JOBS_A_CALL)]
        if ids:
            self.check_place()
            for job_id in ids:
                archive.write(self._files_of(job_id))
            self._call("filed", ids=ids)
        return bool(ids)

    def _files_of(self, job_id: str) -> dict[str, bytes]:
        with store_errors(), self.redis.pipeline() as pipeline:
            queue_reads_of_job(pipeline, job_id)
            (packed_input, result), rows, texts = pipeline.execute()
        if packed_input is None:  # Deleted, or filed by another process.
            return {}
        parts = zip(PARTS, (packed_input, result, pack_trace(rows, texts)), strict=True)
        return {file_name(job_id, part): content for part, content in parts if content is not None}

    def discard(self) -> None:
        ids: list[str] = []
        while self._archive and (found := self._call("discarded", gone=ids, limit=_JOBS_A_CALL)):
            ids = [job_id.decode() for job_id in found]
            self.check_place()
            self._archive.delete([file_name(job_id, part) for job_id in ids for part in PARTS])
