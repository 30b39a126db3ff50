"""Contents for the files that the tests of `analyze` read."""

import io

import numpy as np
import openpyxl

from sigmalab.processes import AR1

X = np.round(1000 * AR1(0.5).sample(60, 1), 2)
ROWS = [f"{i},{x:.2f}" for i, x in enumerate(X, 1)]
CLEAN = "id,wait\n" + "\n".join(ROWS) + "\n"
NOISE = np.random.default_rng(16).normal(size=(8, 1000))


def workbook(*sheets):
    book = openpyxl.Workbook()
    for rows in sheets:
        page = book.create_sheet()
        for row in rows:
            page.append(row)
    book.save(buffer := io.BytesIO())
    return buffer.getvalue()


def npy(array):
    np.save(buffer := io.BytesIO(), array)
    return buffer.getvalue()


def notes(records):
    """Return all the notes of some JSON records, as one text."""
    return " | ".join(note for record in records for note in record["notes"])
