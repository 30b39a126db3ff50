"""The record of a process or an estimator: all that a result knows of it. Labels, names and looks come from this."""

import inspect
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

from sigmalab.conf.common.component import BUILT_IN, Component, annotations, brief, is_plugin, plugins_in
from sigmalab.conf.common.formula import Parametric
from sigmalab.conf.common.labels import SIZES, Label
from sigmalab.estimators import Estimator
from sigmalab.estimators.procedures.sequential.procedure import Procedure
from sigmalab.estimators.steps.targets import is_for_the_mean
from sigmalab.harness.provenance.digests import Digests
from sigmalab.harness.provenance.fingerprints import Fingerprint
from sigmalab.harness.study.grid import Formulas
from sigmalab.harness.study.streams import stream_digest
from sigmalab.processes import Process

ROLES = ("process", "estimator")


class Provenance(NamedTuple):
    """What a method's answers came from. Each is empty where it does not apply, or was not recorded."""

    #: A digest of a plug-in's file, and the three `Digests` of its code.
    source: str = ""
    text: str = ""
    imports: str = ""
    definition: str = ""
    #: A digest of NumPy's samplers, and for a built-in process that of a short path.
    stream: str = ""
    #: When a sequential procedure chooses a cut that depends on the run's length.
    cut: str = ""
    #: A digest of all that a plug-in's code could be traced to reach.
    code: str = ""
    #: Which version of a built-in method it is, if its answers have been corrected since.
    superseded: str = ""

    @classmethod
    def of(cls, method: Component, digests: Mapping[type, Digests]) -> "Provenance":
        """Return a method's provenance, given the digests of the plug-ins that it runs."""
        code = {kind: "".join(getattr(digests[each], kind) for each in plugins_in(method)) for kind in Digests._fields}
        stream = stream_digest(method) if isinstance(method, Process) else ""
        cuts_as_it_reads = isinstance(method, Procedure) and not isinstance(method.warmup, int)
        return cls(method.source, stream=stream, cut="at each look" if cuts_as_it_reads else "", **code)


class Plugin(NamedTuple):
    """How a user's class is to be named."""

    display_name: str
    #: The options that mean whatever their author meant, even if a built-in method has one of that name.
    own_options: list[str]

    @classmethod
    def of(cls, method: type[Component]) -> "Plugin":
        written = [each for each in method.__mro__ if is_plugin(each)]
        fields = {name for each in written for name in inspect.get_annotations(each)}
        own = [option for option in annotations(method) if method.option_fields.get(option, option) in fields]
        ours = (*SIZES, "relative") if issubclass(method, Procedure) else SIZES if method.role == "estimator" else ()
        # A name that it inherits is that of another method.
        display_name = next((vars(each)["display_name"] for each in written if "display_name" in vars(each)), "")
        return cls(display_name if isinstance(display_name, str) else "", [each for each in own if each not in ours])


@dataclass(frozen=True)
class Method:
    role: str
    #: Its own label, which keys its stream and its stored cells; and the one that a result shows, with the user's key.
    own: Label
    shown: Label
    options: Mapping[str, Any] = field(default_factory=dict, compare=False)
    #: Those of its options that were formulas with variables. Each variable counts among the options.
    formulas: Formulas = field(default_factory=dict, compare=False)
    #: Whether it runs a user's code; and by name, its own class and those in its options, if they are a user's.
    is_plugin: bool = False
    plugins: Mapping[str, Plugin] = field(default_factory=dict)
    #: For a process of vectors, how many columns it has.
    columns: int = 0
    #: For an estimator, whether its intervals are for the mean.
    of_mean: bool = True
    #: Whether it decides how much to read, so that n is only its budget.
    is_sequential: bool = False
    #: Whether it is one of the rules that a study made for each of its levels.
    follows_levels: bool = False
    provenance: Provenance = field(default_factory=Provenance)
    fingerprint: Fingerprint = field(default_factory=dict, compare=False)

    @classmethod
    def of(cls, label: str, method: Component) -> "Method":
        """Return the record of a method under a label, without its provenance."""
        plugins = plugins_in(method)
        return cls(
            method.role,
            Label.parse(method.label),
            Label.parse(label),
            options=method.options,
            is_plugin=bool(plugins),
            plugins={plugin.name: Plugin.of(plugin) for plugin in plugins},
            columns=sum(method.observation_shape) if isinstance(method, Process) else 0,
            of_mean=not isinstance(method, Estimator) or is_for_the_mean(method),
            is_sequential=isinstance(method, Procedure),
        )

    @classmethod
    def typed(cls, role: str, label: str, plugins: Mapping[str, Plugin] | None = None) -> "Method":
        """Return what a label alone says of a method."""
        parts = Label.parse(label.removeprefix(BUILT_IN))
        return cls(role, parts, parts, plugins={} if label.startswith(BUILT_IN) else plugins or {})

    @classmethod
    def decode(cls, role: str, own_label: str, entry: Mapping[str, Any]) -> "Method":
        """Return the record that `encode` gave an entry for, without its options and its fingerprint."""
        return cls(
            role,
            Label.parse(entry.get("own_label", own_label)),
            Label.parse(entry["label"]),
            is_plugin=bool(entry.get("plugin", "definition" in entry)),
            plugins={name: Plugin(*values) for name, values in entry.get("plugins", {}).items()},
            columns=int(entry.get("columns", 0)),
            of_mean="target" not in entry,
            is_sequential="sequential" in entry,
            follows_levels=bool(entry.get("follows_levels")),
            provenance=Provenance(*(entry.get(name, "") for name in Provenance._fields)),
        )

    def encode(self) -> dict[str, Any]:
        """Return the method's entry in a stored identity. What is empty is left out, but for the plug-ins' digests."""
        always = ("source", *Digests._fields) if self.provenance.definition else ("source",)
        entry = {name: value for name, value in self.provenance._asdict().items() if value or name in always}
        traits = {
            "columns": self.columns and str(self.columns),
            "target": not self.of_mean and "its own",
            "sequential": self.is_sequential and "true",
            "follows_levels": self.follows_levels,
            "plugin": self.is_plugin and not self.provenance.definition,
            "plugins": self.plugins,
        }
        return {"label": self.label, **entry, **{name: value for name, value in traits.items() if value}}

    @property
    def name(self) -> str:
        return self.own.name

    @property
    def label(self) -> str:
        return str(self.shown)

    @property
    def key(self) -> str:
        """The user's own name for it in this study, or ""."""
        return "" if self.shown.name == self.name else self.shown.name

    @property
    def untagged(self) -> str:
        """Its label without what tells its version from another."""
        return self.label.removesuffix(f" [{self.shown.tag}]")

    @property
    def is_told_sigma2(self) -> bool:
        return self.name == "known_variance" and not self.is_plugin

    @property
    def variables(self) -> dict[str, float]:
        return {name: value for formula in self.formulas.values() for name, value in formula.vars.items()}

    @property
    def config(self) -> dict[str, Any]:
        """Its options as a study file has them."""
        options = {option: value for option, value in self.options.items() if option not in self.variables}
        return options | {option: formula._asdict() for option, formula in self.formulas.items()}

    def with_config(self, config: Mapping[str, Any]) -> "Method":
        """Return the record with the options that a study file has for it."""
        formulas = {option: Parametric(**value) for option, value in config.items() if isinstance(value, dict)}
        options = {**config, **{option: formula.written() for option, formula in formulas.items()}}
        method = replace(self, formulas=formulas)
        return replace(method, options=options | method.variables)

    def all_but(self, *options: str) -> str:
        """Return a text that is the same for the methods that differ only in these options."""
        values = {option: value for option, value in self.options.items() if option not in self.variables}
        values |= self._left_open(options)
        others = sorted((option, repr(value)) for option, value in values.items() if option not in options)
        return repr((self.name, self.is_plugin, others))

    def without(self, *options: str) -> "Method":
        """Return the record with some options left out of the label that it shows. A variable goes back to its name."""
        left_open, method = self._left_open(options), self
        for option, text in left_open.items():
            if option in self.shown.options:
                method = method.stating(option, brief(text))
        # The formulas forget those numbers, so that leaving out a second variable does not bring them back.
        formulas = {
            option: formula._replace(vars={name: value for name, value in formula.vars.items() if name not in options})
            for option, formula in self.formulas.items()
        }
        return replace(method, shown=method.shown.without(*options), formulas=formulas)

    def _left_open(self, names: Collection[str]) -> dict[str, str | float]:
        """Return the formulas that hold any of these variables, with the numbers of the others written in."""
        return {option: each.written(*names) for option, each in self.formulas.items() if each.vars.keys() & names}

    def stating(self, option: str, text: str) -> "Method":
        return replace(self, shown=Label(self.shown.name, {**self.shown.options, option: text}, self.shown.tag))
