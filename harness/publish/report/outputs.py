"""The files that a finished study leaves in its folder."""

import functools
import warnings
from collections.abc import Callable, Iterable
from pathlib import Path

import numpy as np
import xarray as xr

from sigmalab.harness import forks, ownership
from sigmalab.harness.compute.measures import MEASURES
from sigmalab.harness.publish.exhibits import FIGURE_FORMATS, listed_in
from sigmalab.harness.publish.figures.saving import read_picture, write_files
from sigmalab.harness.publish.report.page import report
from sigmalab.harness.publish.tidy import summary_csv
from sigmalab.harness.store.folder import CONFIG, FIGURES, REPORT, SUMMARY, Folder
from sigmalab.harness.store.view import View
from sigmalab.harness.study.study import Settings
from sigmalab.harness.study.study_file import as_yaml
from sigmalab.harness.summary.procedures import PAPERS_MEASURES, is_sequential, procedures


def _texts(result: xr.Dataset) -> dict[str, str]:
    return {CONFIG: as_yaml(View(result).config), SUMMARY: summary_csv(result)}


def _same_numbers(old: xr.Dataset | None, new: xr.Dataset) -> bool:
    return old is not None and old.equals(new.drop_vars(new.keys() - old.keys()))


def usual_kinds(result: xr.Dataset) -> list[str]:
    """Return the figures that a run draws: of the main measures that it has, and those that its methods call for."""
    kinds = {"sigma2": "sigma2_mean"} | {name: name for name in ("coverage", "bias", "mse", "half_length")}
    if is_sequential(result):
        kinds = {name: name for name in PAPERS_MEASURES}
    elif procedures(result):
        kinds["total_sample_size"] = "total_sample_size"
    if any("start" in process.own.options for process in View(result).methods("process").values()):
        kinds["point_bias"] = "point_bias"
    return [kind for kind, name in kinds.items() if np.isfinite([result[name], result[f"{name}_exact"]]).any()]


def write(result: xr.Dataset, folder: Folder, replications: Path, settings: Settings, workers: int) -> None:
    gallery, changed = folder.path / FIGURES, not _same_numbers(folder.result, result)
    own = listed_in(settings)
    kinds = usual_kinds(result) if settings.figures else []
    to_draw = [kind for kind in kinds if (FIGURES, kind) not in own and (changed or not _is_drawn(gallery, kind))]
    stale = _stale_files(folder, changed, own)
    makers = _drawings(result, to_draw)
    makers += [functools.partial(exhibit.files, result) for exhibit in own.values()]
    with forks.started(makers, workers) as drawings:
        folder.publish(result, replications, _texts, stale)
        if changed:
            _warn_of_older(gallery, folder.path / "tables")
        _save(dict(zip(to_draw, drawings, strict=False)), gallery)
        faults = []
        for (subfolder, name), drawing in zip(own, drawings[len(to_draw) :], strict=True):
            try:
                write_files(drawing(), folder.path / subfolder, name)
            except ValueError as error:
                faults.append(str(error))
    _write_page(result, folder, kinds)
    if faults:
        raise ValueError(f"{' '.join(faults)} All else is in {folder.path}, and need not be simulated again.")


def _places(gallery: Path, kind: str) -> list[Path]:
    """Return where a figure's PDF and PNG go, which is beside any file of the user's that has the same name."""
    return [ownership.place_of(gallery / f"{kind}.{suffix}") for suffix in FIGURE_FORMATS]


def _is_drawn(gallery: Path, kind: str) -> bool:
    pdf, png = _places(gallery, kind)
    return pdf.exists() and read_picture(png) is not None


def _stale_files(folder: Folder, numbers_changed: bool, own: Iterable[tuple[str, str]]) -> list[Path]:
    """Return the files of ours that must go when the new result takes the old one's place."""
    places = [ownership.place_of(folder.path / REPORT)]
    if numbers_changed:
        for kind in ("sigma2", *MEASURES):
            places += _places(folder.path / FIGURES, kind)
    for subfolder, name in own:  # their keywords may have changed
        table = ownership.place_of(folder.path / subfolder / f"{name}.tex")
        places += _places(folder.path / FIGURES, name) if subfolder == FIGURES else [table]
    return [place for place in dict.fromkeys(places) if place.exists()]


def _warn_of_older(*folders: Path) -> None:
    for folder in folders:
        if names := ", ".join(sorted(path.name for path in folder.glob("[!.]*"))):
            said = f"these {folder.name} were made before this run, and are left as they were: {names}"
            warnings.warn(said, stacklevel=2)


def _drawings(result: xr.Dataset, kinds: list[str]) -> list[Callable[[], dict[str, bytes]]]:
    """Return a function for each figure, which draws it and gives the content of its files."""
    if not kinds:  # and so no need to wait for matplotlib
        return []
    from sigmalab.harness.publish.figures.plot import figure_files

    return [functools.partial(figure_files, result, kind, FIGURE_FORMATS) for kind in kinds]


def _save(drawings: dict[str, Callable[[], dict[str, bytes]]], gallery: Path) -> None:
    for kind, drawing in drawings.items():
        try:
            files = drawing()
        except ValueError as error:
            warnings.warn(f"no figures were drawn: {error}", stacklevel=2)
            return
        write_files(files, gallery, kind)


def _write_page(result: xr.Dataset, folder: Folder, kinds: list[str]) -> None:
    pictures = {}
    for kind in kinds:
        pdf, png = _places(folder.path / FIGURES, kind)
        if picture := read_picture(png):
            pictures[kind] = picture, pdf.name
    page = report(result, ownership.place_of(folder.path / CONFIG), pictures)
    ownership.write_ours(folder.path / REPORT, page.encode(errors="surrogateescape"))
