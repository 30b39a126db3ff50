import json
from pathlib import Path

import pandas as pd
import pytest


def write(content):
    """Write the file `data`, from bytes, from text, or from the columns of a table."""
    if isinstance(content, dict | pd.DataFrame):
        content = pd.DataFrame(content).to_csv(index=False)
    Path("data").write_bytes(content if isinstance(content, bytes) else content.encode())


@pytest.fixture
def printed(cli):
    """Analyze a file with this content, and return what is printed."""

    def call(content, flags=""):
        write(content)
        done = cli(f"analyze data {flags}")
        assert done.status == 0, done.err
        return done.out

    return call


@pytest.fixture
def analyze(printed):
    """Analyze a file with this content, and return its JSON records."""
    return lambda content, flags="": json.loads(printed(content, f"{flags} --json"))


@pytest.fixture
def refusal(cli):
    """Analyze a file that must be refused, and return the message."""

    def call(content, flags=""):
        write(content)
        done = cli(f"analyze data {flags}")
        assert done.status == 2
        return done.err

    return call
