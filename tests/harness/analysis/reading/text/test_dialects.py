"""A table in any dialect and number format comes back exactly, or is refused."""

import random
import re

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from sigmalab.harness.analysis.reading.hints import Hints
from sigmalab.harness.analysis.reading.text.reader import read_text

NAMES = ["wait", "cost", "queue length", "Temp", "x1", "theta.1", "util (%)", "größe", "n_served", "E"]
FORMS = [".0f", ".1f", ".2f", ".3f", ".3f", ".6f", ".3e", ".5E", "g", ".17g", "+.2f"]


def column(pick, rows, decimal, thousands):
    """Return cells as they are written, and the numbers that they stand for."""
    scale, centre, form = 10 ** pick.randint(-2, 7), pick.choice([0, 0, 3, 10]), pick.choice(FORMS)
    plain = [format(scale * pick.gauss(centre, 1), form) for _ in range(rows)]
    marks = str.maketrans({",": thousands, ".": decimal})
    grouped = [format(float(cell), form.replace(".", ",.")) if form.endswith("f") else cell for cell in plain]
    return [cell.translate(marks) for cell in grouped], [float(cell) for cell in plain]


def written(seed):
    """Return a file's text, its numeric columns, and the flags that describe it."""
    pick = random.Random(seed)
    another_seed = seed + 2**32
    rows, width = pick.choice([2, 3, 5, 12, 40]), pick.randint(1, 5)
    gap = pick.choice([",", ",", ", ", ";", "; ", "\t", " ", "   ", "|", " | "])
    delimiter = gap.strip(" ") if gap.strip(" ") else " "
    decimal = pick.choice("..,")
    thousands = pick.choice(["", "", "", "," if decimal == "." else ".", " ", "'"])
    quote_all = pick.random() < 0.1
    cells, values = map(list, zip(*(column(pick, rows, decimal, thousands) for _ in range(width)), strict=True))
    if thousands == "." and not any(re.search(r",|\..*\.", cell) for each in cells for cell in each):
        return written(another_seed)  # nothing tells such a 1.234 from the plain one
    header = pick.sample(NAMES, width)
    if thousands == " " and " " in "".join(header) and width == 1:
        return written(another_seed)  # nor 1 234 under two words from two columns
    if rows > 5 and width > 1 and pick.random() < 0.2:
        j, i = pick.randrange(width), pick.randrange(rows)
        cells[j][i] = pick.choice(["NA", "nan"] if delimiter == " " else ["NA", "nan", ""])
        values[j][i] = np.nan
    if pick.random() < 0.2:
        place = pick.randint(0, width)
        cells.insert(place, pick.choices(["base", "extra", "two words"], k=rows))
        header.insert(place, "case")
    if delimiter != " " and pick.random() < 0.15:  # an index with no name
        cells.insert(0, list(map(str, range(rows))))
        values.insert(0, list(range(rows)))
        header.insert(0, "")

    def line(fields):
        return gap.join(f'"{cell}"' if quote_all or delimiter in cell else cell for cell in fields)

    top = pick.choice([[], [line(header)], [line(header)], ["# " + line(header)], ["# a remark", line(header)]])
    end = f"{delimiter}\n" if pick.random() < 0.1 else "\n"
    text = "".join(each + end for each in [*top, *map(line, zip(*cells, strict=True))])
    return text, values, Hints(delimiter, decimal)


def comes_back(seed, told):
    """Return whether a table is read rather than refused, and assert that its numbers are then exact."""
    text, values, hints = written(seed)
    try:
        table = read_text(text.encode(), "data", hints if told else Hints())
    except ValueError:
        return False
    found = [column.values for column in table.columns if column.values is not None]
    assert np.array_equal(found, values, equal_nan=True), f"{table}\n{text[:300]}"
    return True


@pytest.mark.slow
@settings(max_examples=400)
@example(1306, False)  # a row that is near the mean by chance
@example(1438, False)  # commas between the columns and in the numbers
@example(1728, False)  # 2,92012E-02 under a quoted name
@example(23456, False)  # 43.851.164
@given(st.integers(0, 2**32 - 1), st.booleans())
def test_no_table_gives_other_numbers(seed, told):
    comes_back(seed, told)


@pytest.mark.slow
def test_refusal_is_rare():
    assert np.mean([comes_back(seed, told=False) for seed in range(200)]) > 0.9
    assert all(comes_back(seed, told=True) for seed in range(100))
