"""The files that a finished study leaves in its folder."""

import functools
import json
import warnings
from collections.abc import Callable
from pathlib import Path

import numpy as np
import xarray as xr
import yaml

from sigmalab.harness import forks, ownership
from sigmalab.harness.compute.measures import MEASURES
from sigmalab.harness.old_formats import unlisted_files
from sigmalab.harness.publish.report.page import report
from sigmalab.harness.publish.spreadsheets import summary_csv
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


def _same_numbers(old: xr.Dataset | None, new: xr.Dataset) -> bool:
    return old is not None and old.equals(new.drop_vars(new.keys() - old.keys()))


def usual_kinds(result: xr.Dataset) -> list[str]:
    """What a run draws: those of the main measures that it has, and the ones that its methods call for."""
    kinds = {"sigma2": "sigma2_mean"} | {name: name for name in ("coverage", "bias", "mse", "half_length")}
    if "stopping" in result["estimator_name"].values:
        kinds["sample_size"] = "sample_size"
    if any("start=" in label for label in result["process"].values):
        kinds["point_bias"] = "point_bias"
    return [kind for kind, name in kinds.items() if np.isfinite([result[name], result[f"{name}_exact"]]).any()]


def write(result: xr.Dataset, folder: Folder, replications: Path, figures: bool, workers: int) -> None:
    if folder.result is not None and unlisted_files.is_unlisted(folder.path):
        unlisted_files.adopt(folder.path, _config(folder.result), summary_csv(folder.result))
    gallery, changed = folder.path / FIGURES, not _same_numbers(folder.result, result)
    stale = [folder.path / REPORT]
    if changed:
        stale += [gallery / f"{kind}.{suffix}" for kind in ("sigma2", *MEASURES) for suffix in _FORMATS]
    stale = [place for place in map(ownership.place_of, stale) if place.exists()]
    kinds = usual_kinds(result) if figures else []
    lacking = [kind for kind in kinds if changed or not all(place.exists() for place in _places(gallery, kind))]
    with forks.started(_drawings(result, lacking), workers) as drawings:
        folder.publish(result, replications, {CONFIG: _config(result), SUMMARY: summary_csv(result)}, stale)
        if changed and (others := sorted(path.name for path in gallery.glob("[!.]*"))):
            warnings.warn(
                f"these figures were made before this run, and are left as they were: {', '.join(others)}", stacklevel=2
            )
        _save(dict(zip(lacking, drawings, strict=True)), gallery)
    pictures = {pdf.name: png.read_bytes() for pdf, png in (_places(gallery, kind) for kind in kinds) if png.exists()}
    page = report(result, ownership.place_of(folder.path / CONFIG), pictures)
    ownership.write_ours(folder.path / REPORT, page.encode(errors="surrogateescape"))


def _places(gallery: Path, kind: str) -> list[Path]:
    return [ownership.place_of(gallery / f"{kind}.{suffix}") for suffix in _FORMATS]


def _drawings(result: xr.Dataset, kinds: list[str]) -> list[Callable[[], dict[str, bytes]]]:
    if not kinds:  # and so no need to wait for Matplotlib
        return []
    from sigmalab.harness.publish.figures.plot import figure_files

    return [functools.partial(figure_files, result, kind, _FORMATS) for kind in kinds]


def _save(drawings: dict[str, Callable[[], dict[str, bytes]]], gallery: Path) -> None:
    for kind, drawing in drawings.items():
        from sigmalab.harness.publish.figures.saving import write_files

        try:
            files = drawing()
        except ValueError as error:
            warnings.warn(f"no figures were drawn: {error}", stacklevel=2)
            return
        write_files(files, gallery, kind)
