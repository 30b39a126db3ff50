"""Files that are damaged, or of a format that is not read."""

import bz2
import gzip
import pickle

import numpy as np
import pytest
from output_files import CLEAN, X, npy, workbook

UNKNOWN = {
    "pickle": pickle.dumps(X, 4),
    "bzip2": bz2.compress(b"1\n2\n"),
    "json": b'{"x": [1, 2, 3]}',
    "every byte": bytes(range(256)) * 4,
}
UNREADABLE = {
    "a picture": (b"\x89PNG\0\0\0\r" + bytes(range(256)), "not a text file"),
    "gzip cut short": (gzip.compress(CLEAN.encode())[:-20], "gzip"),
    "npy of objects": (npy(np.array([{}])), ".npy"),
    "npy cut short": (npy(X)[:-8], ".npy"),
    "two sheets": (workbook([[1]], [[2]]), "--sheet"),
    "an empty workbook": (workbook(), "no rows"),
}


@pytest.mark.parametrize("kind", UNKNOWN)
def test_an_unknown_format_is_called_so(refusal, kind):
    assert "an unknown format" in refusal(UNKNOWN[kind])


@pytest.mark.parametrize("kind", UNREADABLE)
def test_a_file_that_cannot_be_read_gets_a_message(refusal, kind):
    content, said = UNREADABLE[kind]
    assert said in refusal(content)


@pytest.mark.parametrize(
    ("encoding", "name"), [("cp1251", "время"), ("cp932", "時間"), ("cp949", "시간"), ("gbk", "等待")]
)
def test_an_encoding_that_was_guessed_is_said_and_can_be_given(analyze, refusal, encoding, name):
    content = CLEAN.replace("wait", name).encode(encoding)
    assert "give --encoding" in analyze(content)[0]["notes"][0]
    assert "give --encoding" in refusal(content, f"--column {name}")
    (found,) = analyze(content, f"--column {name} --encoding {encoding}")
    assert found["mean"] == pytest.approx(X.mean())
    assert "--encoding" not in " ".join(found["notes"])


@pytest.mark.parametrize(
    ("encoding", "said"), [("klingon", "unknown"), ("hex", "unknown"), ("utf-8", "not text in utf-8")]
)
def test_a_wrong_encoding_gets_a_message(refusal, encoding, said):
    assert said in refusal(CLEAN.replace("wait", "время").encode("cp1251"), f"--encoding {encoding}")
