"""Where named studies and options are found: in a lab's own folder, and in conf/."""

import warnings
from pathlib import Path

import sigmalab.conf
from sigmalab.conf.common.parameters import nearest, unknown
from sigmalab.harness.files import user_path

CONF = Path(sigmalab.conf.__file__).parent
#: The folders that a lab's `config_dir` may hold.
GROUPS = ("process", "estimator", "study")


def files_in(folder: Path) -> dict[str, Path]:
    paths = [path for path in folder.glob("[!.]*") if path.suffix.lower() in (".yaml", ".yml")]
    return {path.stem: path for path in sorted(paths)}


def bundled(group: str) -> dict[str, Path]:
    """Return the YAML files in one folder of conf/, by their names."""
    return files_in(CONF / group)


def own(config_dir: object, group: str) -> dict[str, Path]:
    """Return the YAML files in one folder of a lab's `config_dir`, by their names."""
    if config_dir is None:
        return {}
    folder = user_path(config_dir)
    if not any((folder / name).is_dir() for name in GROUPS):
        problem = "holds no process/, estimator/ or study/" if folder.is_dir() else "is not a folder"
        raise ValueError(f"the config folder {config_dir} {problem}.")
    return files_in(folder / group)


def find_study(name: str | Path, config_dir: object = None) -> Path:
    """Return a study's file. A user's file comes first, then a lab's study, a bundled one, and a result's folder."""
    labs = own(config_dir, "study")
    known = bundled("claim") | bundled("study") | labs
    whose = f"the study in {config_dir}" if str(name) in labs else "the bundled study"
    path = user_path(name)
    if path.exists() and not path.is_dir():
        if str(name) in known:
            warnings.warn(f"{name} is taken as your file, and not as {whose} of that name.", stacklevel=2)
        return path
    if str(name) in known:
        if (path / "config.yaml").is_file():
            warnings.warn(
                f"{name} is taken as {whose}. For the one in your folder, give {path / 'config.yaml'}.", stacklevel=2
            )
        return known[str(name)]
    if (path / "config.yaml").is_file():
        return path / "config.yaml"
    if path.suffix or len(path.parts) > 1:
        beside = (str(other) for other in path.parent.glob("*.y*ml"))
        raise ValueError(f"there is no study file {name}.{nearest(name, beside)}")
    raise unknown("study", name, known)
