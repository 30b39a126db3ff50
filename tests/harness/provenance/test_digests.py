"""What counts as the user's code, and as an edit to it."""

from pathlib import Path

import pytest

from sigmalab.harness.provenance.digests import _reached_from, digests_of

PLUGIN = "def later():\n    import elsewhere.core\n\nclass Mine:\n    pass\n"


@pytest.mark.parametrize(
    ("folder", "listing", "listed", "is_users"),
    [
        ("target", "elsewhere-1.dist-info/RECORD", "elsewhere/__init__.py,,\nelsewhere/core.py,,", False),
        ("module/lib/site-packages", "elsewhere-1.egg-info/top_level.txt", "elsewhere", False),
        ("editable", "elsewhere-1.dist-info/RECORD", "elsewhere.pth,,", True),
        ("checkout", "elsewhere.egg-info/SOURCES.txt", "elsewhere/__init__.py\nelsewhere/core.py", True),
    ],
)
def test_a_distribution_outside_the_environment_is_a_library(module, monkeypatch, folder, listing, listed, is_users):
    for name, text in {"elsewhere/__init__.py": "", "elsewhere/core.py": "K = 1", listing: listed}.items():
        Path(folder, name).parent.mkdir(parents=True, exist_ok=True)
        Path(folder, name).write_text(text)
    monkeypatch.syspath_prepend(Path(folder).resolve())
    assert bool(digests_of(module("mine", PLUGIN).Mine).imports) == is_users


def reached(root):
    return list(_reached_from([root], __name__))


@pytest.mark.parametrize("index", ["{}:", ":{}", "::{}", ":, {}:"])
def test_an_edit_to_a_slice_in_a_notebook(index):
    first, same, edited = (reached(compile(f"x[{index.format(k)}]", "cell", "eval")) for k in (100, 100, 500))
    assert first == same != edited


def test_a_slice_among_the_constants_as_python_3_14_has_it():
    code = compile("x", "cell", "eval")
    first, edited = (reached(code.replace(co_consts=((0, slice(k, None)),))) for k in (100, 500))
    assert first != edited


def test_a_global_slice_keeps_the_digest_that_stored_results_hold():
    assert reached(slice(100, None)) == [b"None", b"None"]
