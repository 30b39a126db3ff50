"""Every call to Hydra and OmegaConf. Each leaves the state of a calling program that uses them as it was."""

import functools
from collections.abc import Callable, Mapping
from typing import Any


@functools.lru_cache(maxsize=32)
def composed_defaults(processes: tuple[str, ...] = (), estimators: tuple[str, ...] = ()) -> dict[str, Any]:
    """Return conf/config.yaml, composed with the options of these built-in methods."""
    import hydra
    from hydra.core.global_hydra import GlobalHydra
    from hydra.core.utils import JobRuntime
    from hydra.version import VersionBase
    from omegaconf import OmegaConf
    from omegaconf.basecontainer import BaseContainer

    job, base, resolvers = JobRuntime(), VersionBase.instance(), BaseContainer._resolvers  # noqa: SLF001
    callers = job.conf, base.version_base, GlobalHydra.instance().hydra
    callers_resolvers = dict(resolvers)
    job.conf = OmegaConf.create()
    GlobalHydra.instance().hydra = None
    # Hydra 1.3 warns if this is left out, and 1.4 if it is given.
    version: dict[str, Any] = {"version_base": "1.3"} if hydra.__version__.startswith("1.3.") else {}
    try:
        with hydra.initialize_config_module("sigmalab.conf", **version):
            config = hydra.compose(
                "config", [f"process=[{','.join(processes)}]", f"estimator=[{','.join(estimators)}]"]
            )
    finally:
        job.conf, base.version_base, GlobalHydra.instance().hydra = callers
        resolvers.clear()
        resolvers.update(callers_resolvers)
    defaults: Any = OmegaConf.to_container(config, resolve=False)
    return defaults


def parsed_override(text: str) -> Any:
    """Return Hydra's reading of an override's value, or None if its grammar has none."""
    from hydra.core.override_parser.overrides_parser import OverridesParser
    from hydra.errors import HydraException

    try:
        return OverridesParser.create().parse_overrides([f"key={text}"])[0]
    except HydraException:
        return None


def interpolated(text: str, look_up: Callable[[str], Any], resolvers: Mapping[str, Callable[..., Any]]) -> Any:
    """Return a text with OmegaConf's interpolations filled in, from our own keys and resolvers.

    A DictConfig would work a key out anew each time that it is used, which can take exponential time. It would also
    run any resolver that the calling program has registered.
    """
    from omegaconf.errors import GrammarParseError
    from omegaconf.grammar_parser import parse
    from omegaconf.grammar_visitor import GrammarVisitor
    from omegaconf.resolvers import oc

    def decode(value: str | None) -> Any:
        return None if value is None else visitor.visit(parse(value, "singleElement", "VALUE_MODE"))

    def resolve(name: str, args: tuple[Any, ...], **_: Any) -> Any:
        known: dict[str, Callable[..., Any]] = {"oc.env": oc.env, "oc.decode": decode, **resolvers}
        if name not in known:
            raise ValueError(f"the resolvers of a study file are {', '.join(known)}")
        try:
            return known[name](*args)
        except KeyError as error:
            raise ValueError(error.args[0]) from None
        except TypeError:
            raise ValueError(f"{name} does not take those arguments") from None

    # OmegaConf 2.3 passes a key as text, and 2.4 as an object.
    visitor = GrammarVisitor(lambda key, _: look_up(getattr(key, "raw", key)), resolve, memo=None)
    try:
        return visitor.visit(parse(text))
    except GrammarParseError:
        raise ValueError(r"it cannot be read. For a plain ${, write \${") from None
