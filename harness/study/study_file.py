"""Read and write a study's YAML as plain data. Nothing in the file can call code or read the environment."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import yaml

from sigmalab.harness import limits
from sigmalab.harness.files import as_utf8

_Base: Any = getattr(yaml, "CSafeLoader", yaml.SafeLoader)


class _Loader(_Base):
    """Types scalars as YAML 1.2 does: 1e3 is a number, 010 is ten, and `no` or 1:30 is text."""

    yaml_implicit_resolvers: dict[str | None, Any] = {}  # noqa: RUF012

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> dict[Any, Any]:
        seen = set()
        for key, _ in node.value:
            if isinstance(key, yaml.ScalarNode) and key.value in seen:
                problem = f"{key.value!r} appears twice; to use one method twice, give each a key and `method:`"
                raise yaml.MarkedYAMLError(problem=problem, problem_mark=key.start_mark)
            seen.add(str(key.value))
        return super().construct_mapping(node, deep)


for _tag, _pattern in {
    "null": r"~|null|Null|NULL|",
    "bool": r"true|True|TRUE|false|False|FALSE",
    "int": r"[-+]?\d[\d_]{0,99}",
    "float": r"[-+]?(\d[\d_]*\.?\d*|\.\d+)([eE][-+]?\d+)?",
    "merge": r"<<",
}.items():
    _Loader.add_implicit_resolver(f"tag:yaml.org,2002:{_tag}", re.compile(f"^(?:{_pattern})$"), None)
_Loader.add_constructor("tag:yaml.org,2002:int", lambda _, node: int(node.value.replace("_", "")))


@dataclass
class _Open:
    """A list or a mapping whose end has not been read yet."""

    anchor: str | None
    #: How many values came before it.
    before: int
    #: How deeply the values read so far nest inside it.
    height: int = 0


def _check_size(text: str, path: Path) -> None:
    """Count the values that aliases would expand to, without expanding them."""
    anchored: dict[str | None, tuple[int, int]] = {}  # the count of values and the height of each finished anchor
    opened: list[_Open] = []
    count = 0
    for event in yaml.parse(text, Loader=_Loader):
        height = 0
        if isinstance(event, yaml.AliasEvent):
            if any(event.anchor == collection.anchor for collection in opened):
                raise ValueError(f"{path}: the alias *{event.anchor} is inside its own anchor, so it never ends.")
            size, height = anchored.get(event.anchor, (1, 0))
            count += size
        elif isinstance(event, yaml.CollectionStartEvent):
            opened.append(_Open(event.anchor, before=count))
            count += 1
        elif isinstance(event, yaml.CollectionEndEvent):
            closed = opened.pop()
            height = closed.height + 1
            anchored[closed.anchor] = count - closed.before, height
        else:
            count += 1
        if opened:
            opened[-1].height = max(opened[-1].height, height)
        if len(opened) + height > limits.STUDY_DEPTH:
            raise ValueError(f"{path} is nested too deeply: the limit is {limits.STUDY_DEPTH} levels.")
        if count > limits.STUDY_VALUES:
            raise ValueError(f"{path} holds or expands to too many values: the limit is {limits.STUDY_VALUES:,}.")


def _invalid(path: Path, text: str, error: yaml.YAMLError) -> ValueError:
    problem = getattr(error, "problem", None) or error
    where = ""
    advice = "Check the indents, colons and brackets."
    if mark := getattr(error, "problem_mark", None):
        where = f", line {mark.line + 1},"
        lines = text.split("\n")
        if mark.line < len(lines) and "\t" in lines[mark.line]:
            advice = "Indent with spaces, not tabs."
        elif mark.line < len(lines) and "${" in lines[mark.line]:
            advice = "Within brackets, put quotes around ${...}."
    return ValueError(f"{path}{where} is not valid YAML: {problem}. {advice}")


def read_study_file(path: Path) -> dict[str, Any]:
    try:
        with path.open("rb") as file:
            data = file.read(limits.STUDY_BYTES + 1)
    except OSError as error:
        raise ValueError(f"cannot read {path}: {error.strerror}.") from None
    if len(data) > limits.STUDY_BYTES:
        raise ValueError(f"{path} is too large for a study: the limit is {limits.STUDY_BYTES:,} bytes.")
    # Text pasted from a web page or a paper brings no-break spaces and true minus signs.
    text = as_utf8(data, str(path)).decode().replace("\xa0", " ").rstrip("\x1a")
    text = re.sub(r"(?<=[\s\[,])−(?=[\d.])", "-", text)
    try:
        _check_size(text, path)
        content = yaml.load(text, _Loader)
    except yaml.YAMLError as error:
        raise _invalid(path, text, error) from None
    if not isinstance(content, dict) or not content:
        raise ValueError(f"{path} must hold lines of `key: value`, such as `process: ar1`.")
    return {str(key): value for key, value in content.items()}


class _Dumper(yaml.SafeDumper):
    def represent_str(self, data: str) -> yaml.ScalarNode:
        # Study files follow YAML 1.2, where a label such as 1e3 would be read back as a number.
        return self.represent_scalar("tag:yaml.org,2002:str", data, style=None if data[:1].isalpha() else "'")


_Dumper.add_representer(str, _Dumper.represent_str)


def as_yaml(content: object) -> str:
    """Return plain data as the text of a study file."""
    text = yaml.dump(content, None, _Dumper, sort_keys=False, default_flow_style=None, allow_unicode=True, width=120)
    return text.removesuffix("...\n")  # which ends a lone value
