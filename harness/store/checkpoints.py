"""Finished tasks, one file each, kept until the result is whole.

A file is a CRC-32, then a line of JSON, then the values as little-endian doubles.
"""

import json
import uuid
import warnings
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from sigmalab.harness.compute.blocks import Outcome
from sigmalab.harness.files import write_atomically
from sigmalab.harness.store.results import FORMAT_VERSION, check_format


class Checkpoints:
    def __init__(self, folder: Path, identity: dict[str, Any]) -> None:
        self.folder, self.identity = folder, identity

    def _origin(self, keys: list[tuple[str, str, int]]) -> list[Any]:
        """All that the values depend on beside their keys, so that no file can pass for another study's."""
        process, estimators = self.identity["process"].get(keys[0][0], {}), self.identity["estimator"]
        sources = sorted({estimators[key[1]]["source"] for key in keys if key[1] in estimators} - {""})
        return [self.identity["seed"], self.identity["level"], process.get("source"), process.get("stream"), sources]

    def save(self, outcome: Outcome) -> None:
        values = np.ascontiguousarray(outcome.values, "<f8")
        header = {"format_version": FORMAT_VERSION, "origin": self._origin(outcome.keys), "shape": values.shape}
        header |= {"kind": outcome.kind, "keys": outcome.keys, "start": outcome.start, "error": outcome.error}
        line, body = json.dumps(header).encode() + b"\n", values.data.cast("B")
        crc = zlib.crc32(body, zlib.crc32(line)).to_bytes(4, "little")
        # No fsync: after a power cut the CRC finds what did not reach the disk.
        write_atomically(self.folder / f"{uuid.uuid4().hex}.block", crc, line, body, sync=False)

    def __iter__(self) -> Iterator[Outcome]:
        for path in sorted(self.folder.glob("*.block")):
            data = path.read_bytes()
            if len(data) <= 4 or zlib.crc32(memoryview(data)[4:]) != int.from_bytes(data[:4], "little"):
                warnings.warn(f"the checkpoint {path} is damaged, and will be computed again.", stacklevel=2)
                path.unlink()
                continue
            end = data.index(b"\n", 4) + 1
            header = json.loads(data[4:end])
            check_format(header, path)
            keys = [(process, estimator, n) for process, estimator, n in header["keys"]]
            if header["origin"] == self._origin(keys):
                values = np.frombuffer(data, "<f8", offset=end).reshape(header["shape"])
                yield Outcome(header["kind"], keys, values, header["start"], error=header["error"])
