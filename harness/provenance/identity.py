"""What stored work was computed from, and whether a study may build on it."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from sigmalab.conf.common.component import plugins_in
from sigmalab.conf.common.parameters import show
from sigmalab.harness.provenance.digests import digests_of
from sigmalab.harness.provenance.methods import ROLES, Method, Provenance
from sigmalab.harness.study.study import Key, Study

#: An error names this many of the values that a study would drop.
_NAMED = 3
_SCALARS = ("n", "level", "reps", "seed", "exact")


@dataclass(frozen=True)
class Identity:
    #: By role and then by their own labels, in the order of their axes.
    methods: dict[str, dict[str, Method]]
    n: list[int]
    level: list[float]
    reps: int
    seed: int
    exact: bool | str
    reference: int = 0

    @classmethod
    def of(cls, study: Study) -> "Identity":
        plugins = {plugin for method in study.methods for plugin in plugins_in(method)}
        digests: dict[type, Any] = {plugin: digests_of(plugin) for plugin in plugins}
        methods: dict[str, dict[str, Method]] = {role: {} for role in ROLES}
        for label, method in [*study.processes.items(), *study.estimators.items()]:
            record = Method.of(label, method).with_config(study.options(label, method))
            methods[method.role][method.label] = replace(record, provenance=Provenance.of(method, digests))
        return cls(methods, list(study.n), list(study.level), study.reps, study.seed, study.exact, study.reference or 0)

    @classmethod
    def decode(cls, stored: Mapping[str, Any]) -> "Identity":
        """Return the identity that `encode` gave this for. Anything else raises one of `MISSHAPEN`."""
        methods = {
            role: {own: Method.decode(role, own, entry) for own, entry in stored[role].items()} for role in ROLES
        }
        identity = cls(methods, **{name: stored[name] for name in _SCALARS}, reference=stored.get("reference", 0))
        identity.obstacles(identity)  # which tries the types of its values
        return identity

    def encode(self) -> dict[str, Any]:
        stored: dict[str, Any] = {
            role: {own: each.encode() for own, each in self.methods[role].items()} for role in ROLES
        }
        stored |= {name: getattr(self, name) for name in _SCALARS}
        return stored | {"reference": self.reference} if self.reference else stored

    def axis(self, dim: str) -> list[Any]:
        """Return the values along one of the four axes. Methods go by their own labels."""
        return list(self.methods[dim]) if dim in ROLES else getattr(self, dim)

    @property
    def keys(self) -> list[Key]:
        """The cells, in the order of the stored arrays."""
        return [Key(p, e, n) for p in self.axis("process") for e in self.axis("estimator") for n in self.n]

    @property
    def vectors(self) -> list[bool]:
        """For each process, whether its output is vectors."""
        return [process.columns > 0 for process in self.methods["process"].values()]

    def obstacles(self, wanted: "Identity") -> list[str]:
        """Return why `wanted` is not this study or a larger one. Its methods' code is checked elsewhere."""
        found = []
        if self.seed != wanted.seed:
            found.append(f"its seed is {self.seed}, not {wanted.seed}")
        for dim in (*ROLES, "n", "level"):
            kept = set(wanted.axis(dim))
            if dropped := [show(value) for value in self.axis(dim) if value not in kept]:
                more = f" and {len(dropped) - _NAMED} more" if len(dropped) > _NAMED else ""
                found.append(f"this grid would drop its {dim} {', '.join(dropped[:_NAMED])}{more}")
        if self.reps > wanted.reps:
            found.append(f"reps={wanted.reps} would drop some of its {self.reps} replications")
        if self.exact and not wanted.exact:
            found.append("exact=false would drop its exact values")
        elif self.exact == "all" != wanted.exact:
            found.append("exact=true would drop some of its exact values, which need exact=all")
        if self.reference > wanted.reference:
            found.append(f"its estimated truths need reference={self.reference} or more")
        return found


MISSHAPEN = (AttributeError, LookupError, TypeError, ValueError)
