"""The files that a finished study leaves in its folder."""

import json
import warnings
from pathlib import Path

import xarray as xr
import yaml

from sigmalab.harness.compute.measures import MEASURES
from sigmalab.harness.files import write_atomically
from sigmalab.harness.publish.report import report
from sigmalab.harness.publish.tidy import summary_csv
from sigmalab.harness.store.folder import CONFIG, FIGURES, REPORT, SUMMARY, Folder

_FORMATS = ("pdf", "png")


class _Dumper(yaml.SafeDumper):
    def represent_str(self, data: str) -> yaml.ScalarNode:
        # Study files follow YAML 1.2, where a label such as 1e3 would be read back as a number.
        return self.represent_scalar("tag:yaml.org,2002:str", data, style=None if data[:1].isalpha() else "'")


_Dumper.add_representer(str, _Dumper.represent_str)


def write(result: xr.Dataset, folder: Folder, replications: Path, figures: bool) -> None:
    config = yaml.dump(
        json.loads(result.attrs["config"]),
        None,
        _Dumper,
        sort_keys=False,
        default_flow_style=None,
        allow_unicode=True,
        width=120,
    )
    stale = [folder.path / REPORT]
    if changed := folder.changes(result):
        stale += [folder.path / FIGURES / f"{kind}.{suffix}" for kind in _kinds() for suffix in _FORMATS]
    folder.publish(result, replications, {CONFIG: config, SUMMARY: summary_csv(result)}, stale)
    if changed and (others := sorted(path.name for path in (folder.path / FIGURES).glob("[!.]*"))):
        warnings.warn(
            f"these figures were made before this run, and are left as they were: {', '.join(others)}", stacklevel=2
        )
    pictures = _draw(result, folder.path / FIGURES) if figures else {}
    write_atomically(folder.path / REPORT, report(result, folder.path, pictures).encode())


def _kinds() -> list[str]:
    return ["sigma2", *MEASURES]


def _draw(result: xr.Dataset, folder: Path) -> dict[str, bytes]:
    from sigmalab.harness.publish.figures.canvas import save
    from sigmalab.harness.publish.figures.kinds import plot, usual_kinds

    pictures = {}
    for kind in usual_kinds(result):
        try:
            figure = plot(result, kind)
        except ValueError as error:
            warnings.warn(f"no figures were drawn: {error}", stacklevel=2)
            break
        save(figure, folder, kind, _FORMATS)
        pictures[kind] = (folder / f"{kind}.png").read_bytes()
    return pictures
