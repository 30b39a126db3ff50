"""The files that a finished study leaves in its folder."""

import csv
import itertools
import json
import warnings
from collections.abc import Callable
from pathlib import Path

import xarray as xr
import yaml

from sigmalab.harness import ownership
from sigmalab.harness.compute.measures import MEASURES
from sigmalab.harness.publish.report import report
from sigmalab.harness.publish.tidy import summary_csv
from sigmalab.harness.store.folder import CONFIG, FIGURES, REPORT, SUMMARY, Folder

_FORMATS = ("pdf", "png")


class _Dumper(yaml.SafeDumper):
    def represent_str(self, data: str) -> yaml.ScalarNode:
        # Study files follow YAML 1.2, where a label such as 1e3 would be read back as a number.
        return self.represent_scalar("tag:yaml.org,2002:str", data, style=None if data[:1].isalpha() else "'")


_Dumper.add_representer(str, _Dumper.represent_str)


def _config(result: xr.Dataset) -> str:
    config = json.loads(result.attrs["config"])
    return yaml.dump(config, None, _Dumper, sort_keys=False, default_flow_style=None, allow_unicode=True, width=120)


def _columns(text: str) -> set[tuple[str, ...]]:
    """A stored result has its coordinates in another order than it was made with."""
    return set(itertools.zip_longest(*csv.reader(text.splitlines())))


def _adopt(folder: Folder) -> None:
    """Format 1 kept no list of its files, so they are known by being what its result gives."""
    if (result := folder.result) is None or ownership.ever_written(folder.path / SUMMARY):
        return
    tests: dict[str, Callable[[str], bool]] = {
        CONFIG: lambda text: text == _config(result),
        SUMMARY: lambda text: _columns(text) == _columns(summary_csv(result)),
        REPORT: lambda text: ": a coverage study</title>" in text and text.endswith("</p></html>\n"),
    }
    for name, is_ours in tests.items():
        if (path := folder.path / name).is_file() and is_ours((content := path.read_bytes()).decode(errors="replace")):
            ownership.record(path, content)


def _same_numbers(old: xr.Dataset | None, new: xr.Dataset) -> bool:
    return old is not None and old.equals(new.drop_vars(new.keys() - old.keys()))


def write(result: xr.Dataset, folder: Folder, replications: Path, figures: bool) -> None:
    _adopt(folder)
    gallery, changed = folder.path / FIGURES, not _same_numbers(folder.result, result)
    stale = [folder.path / REPORT]
    if changed:
        stale += [gallery / f"{kind}.{suffix}" for kind in ("sigma2", *MEASURES) for suffix in _FORMATS]
    stale = [place for place in map(ownership.place_of, stale) if place.exists()]
    folder.publish(result, replications, {CONFIG: _config(result), SUMMARY: summary_csv(result)}, stale)
    if changed and (others := sorted(path.name for path in gallery.glob("[!.]*"))):
        warnings.warn(
            f"these figures were made before this run, and are left as they were: {', '.join(others)}", stacklevel=2
        )
    page = report(result, ownership.place_of(folder.path / CONFIG), _draw(result, gallery) if figures else {})
    ownership.write_ours(folder.path / REPORT, page.encode(errors="surrogateescape"))


def _draw(result: xr.Dataset, folder: Path) -> dict[str, bytes]:
    """Save the usual figures, and return a PNG of each under the name of its PDF."""
    from sigmalab.harness.publish.figures.canvas import save
    from sigmalab.harness.publish.figures.kinds import plot, usual_kinds

    pictures = {}
    for kind in usual_kinds(result):
        try:
            figure = plot(result, kind)
        except ValueError as error:
            warnings.warn(f"no figures were drawn: {error}", stacklevel=2)
            break
        pdf, png = save(figure, folder, kind, _FORMATS)
        pictures[pdf.name] = png.read_bytes()
    return pictures
