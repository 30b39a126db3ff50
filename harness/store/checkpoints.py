"""Finished tasks, one file each, kept until the result is whole.

A file is a CRC-32, then a line of JSON, then little-endian doubles: by cell, row and replication, or for exact values
by cell, measure and level.
"""

import json
import uuid
import warnings
import zlib
from collections.abc import Collection, Iterator
from pathlib import Path
from typing import Any

import numpy as np

from sigmalab.estimators.paths import Array
from sigmalab.harness.compute.records import Failure, Outcome, Records, Replicated, Solved, packed, unpacked, without
from sigmalab.harness.files import write_atomically
from sigmalab.harness.provenance.identity import Identity
from sigmalab.harness.store import upgrade
from sigmalab.harness.store.results import BLOCKS, check_format, format_for
from sigmalab.harness.study.study import Key

_CRC_BYTES = 4


def _encode(outcome: Outcome, levels: int) -> tuple[dict[str, Any], Array]:
    if isinstance(outcome, Replicated):
        header = {"kind": "replications", "start": outcome.start, "error": outcome.failure or []}
        return header, packed(np.array([records.table for records in outcome.cells.values()], "<f8"))
    names = sorted({name for theory in outcome.cells.values() for name in theory})
    unknown = np.full(levels, np.nan)
    values = [[theory.get(name, unknown) for name in names] for theory in outcome.cells.values()]
    return {"kind": "exact", "measures": names}, np.array(values, "<f8")


def _decode(header: dict[str, Any], keys: list[Key], values: Array, levels: int) -> Outcome:
    if header["kind"] == "replications":
        cells = dict(zip(keys, map(Records, unpacked(values, levels)), strict=True))
        return Replicated(header["start"], cells, Failure.parse(header["error"]))
    exact = {key: dict(zip(header["measures"], table, strict=True)) for key, table in zip(keys, values, strict=True)}
    return upgrade.exact_values(Solved(exact))


def _is_intact(data: bytes) -> bool:
    content = memoryview(data)[_CRC_BYTES:]
    return len(content) > 0 and zlib.crc32(content) == int.from_bytes(data[:_CRC_BYTES], "little")


class Checkpoints:
    """The checkpoints in a folder that belong to one seed and one list of levels."""

    def __init__(self, folder: Path, identity: Identity) -> None:
        self.folder = folder
        self._levels = len(identity.level)
        #: What all values depend on, beside their keys and the methods' code.
        self._origin = [identity.seed, identity.level]

    def save(self, outcome: Outcome) -> None:
        header, values = _encode(outcome, self._levels)
        keys = list(outcome.cells)
        vector = isinstance(outcome, Replicated) and any(records.errors.size for records in outcome.cells.values())
        header |= {"format_version": format_for(vector), "origin": self._origin, "keys": keys, "shape": values.shape}
        line = json.dumps(header).encode() + b"\n"
        body = np.ascontiguousarray(values).data.cast("B")
        crc = zlib.crc32(body, zlib.crc32(line)).to_bytes(_CRC_BYTES, "little")
        # No fsync: after a power cut the CRC finds what did not reach the disk.
        write_atomically(self.folder / f"{uuid.uuid4().hex}.block", crc, line, body, sync=False)

    def __iter__(self) -> Iterator[Outcome]:
        return (outcome for _, outcome in self._read())

    def drop(self, keys: Collection[Key]) -> None:
        """Take these cells out of every checkpoint."""
        if not keys:
            return
        for path, outcome in self._read():
            rest = without(outcome, keys)
            if len(rest.cells) < len(outcome.cells):
                if rest.cells:
                    self.save(rest)
                path.unlink()

    def _read(self) -> Iterator[tuple[Path, Outcome]]:
        for path in sorted(self.folder.glob(BLOCKS)):
            data = path.read_bytes()
            if not _is_intact(data):
                warnings.warn(f"the checkpoint {path} is damaged, and will be computed again.", stacklevel=2)
                path.unlink()
                continue
            end = data.index(b"\n", _CRC_BYTES) + 1
            header = upgrade.checkpoint_header(json.loads(data[_CRC_BYTES:end]))
            check_format(header, path)
            keys = [Key(*key) for key in header["keys"]]
            if header["origin"][: len(self._origin)] == self._origin:
                values = np.frombuffer(data, "<f8", offset=end).reshape(header["shape"])
                yield path, _decode(header, keys, values, self._levels)
