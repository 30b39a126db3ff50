"""Which methods one axis of a study holds, and with what options, as each source in turn selects and changes them."""

import itertools
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Literal, get_args, get_origin

from sigmalab.conf.common.component import BUILT_IN, Component, annotations, is_plugin, unknown_method
from sigmalab.conf.common.descriptions import undescribed
from sigmalab.conf.common.labels import SIZES, name_and_options, split_outside_brackets
from sigmalab.conf.common.parameters import nearest, show, unknown
from sigmalab.harness.study.grid import Entry
from sigmalab.harness.study.interpolation import Scope
from sigmalab.harness.study.overrides import REMOVE, literally
from sigmalab.harness.study.sources import Source, head_of, option_layers


def _warn_of_size(entry: Entry, given: str, other: str, value: Any) -> None:
    like = f"batch_size=n/{show(value)}" if given == "batches" and isinstance(value, int) else other
    warnings.warn(
        f"{entry.key} has no option {given}, so {given}={show(value)} does not apply to it, and it keeps its own size. "
        f"To match the others, set {entry.method.role}.{entry.key}.{like}.",
        stacklevel=2,
    )


class Selection:
    """The entries of one axis. `lab` holds the files of a lab's own options, by their names."""

    def __init__(self, base: type[Component], lab: Mapping[str, Path], scope: Scope) -> None:
        self.entries: list[Entry] = []
        self._base, self._role, self._lab, self._scope = base, base.role, lab, scope
        #: Whether the source in hand is a bundled study, whose names are those of built-in methods.
        self._bundled = False
        #: Whether a layer of a composed file has chosen the entries. Those of the default study are not merged with.
        self._is_chosen = False
        #: The options that such layers have set for all entries, the latest first. Later entries get them too.
        self._shared: list[dict[str, Any]] = []

    def apply(self, source: Source) -> None:
        """Lay one source over the earlier ones. The order of its keys does not matter."""
        self._bundled = source.bundled
        values = {key: value for key, value in source.values.items() if head_of(key) == self._role}
        values = self._scope.resolved(values)
        for entry in self.entries:
            entry.stated.clear()
        earlier = set(self.entries)
        for_all = self._select(values[self._role], source.merges) if self._role in values else {}
        if source.merges:
            self._inherit([entry for entry in self.entries if entry not in earlier])
        if REMOVE + self._role in values:
            self._remove_named(values[REMOVE + self._role])
        for path, value in self._under(f"{REMOVE}{self._role}.", values).items():
            self._remove(path, value)
        for_all |= self._override(self._under(f"{self._role}.", values))
        self._set_for_all(for_all)
        if source.merges and for_all:
            self._shared.insert(0, for_all)
        if not self.entries:
            raise ValueError(f"{self._role} is empty: choose from {', '.join(sorted(self._base.registry))}.")

    @staticmethod
    def _under(prefix: str, values: Mapping[str, Any]) -> dict[str, Any]:
        return {key.removeprefix(prefix): value for key, value in values.items() if key.startswith(prefix)}

    @property
    def _keys(self) -> list[str]:
        return list(dict.fromkeys(entry.key for entry in self.entries))

    def _owners(self, option: str) -> list[str]:
        """Return the names of the methods that have an option."""
        return [name for name, method in sorted(self._base.registry.items()) if option in Entry.options_of(method)]

    # Selecting.

    def _select(self, selection: Any, merges: bool) -> dict[str, Any]:
        """Replace the entries with those that are named, or merge a mapping in. Return the options for them all."""
        is_merged = merges and isinstance(selection, Mapping)
        if isinstance(selection, str):
            selection = [name.strip() for name in split_outside_brackets(selection)]
        entries, for_all = [], {}
        for item in selection if isinstance(selection, list | tuple) else [selection]:
            if isinstance(item, str):
                entries += self._earlier(item) or self._from_lab(item) or [self._named(item, item)]
            elif isinstance(item, Mapping):
                for key, value in item.items():
                    if is_merged and str(key).startswith(REMOVE):
                        self._remove(key.removeprefix(REMOVE), value)
                    elif self._is_option(str(key), value):
                        for_all[key] = value
                    else:
                        entries += (is_merged and self._changed(str(key), value)) or self._keyed(str(key), value)
            else:
                entries.append(self._of_object(None, item))
        if is_merged and (self._is_chosen or not entries):
            self.entries += [entry for entry in entries if entry not in self.entries]
        elif entries or not for_all:  # options alone are for the methods that an earlier source selected
            self.entries, self._is_chosen = entries, merges
        return for_all

    def _changed(self, key: str, options: Any) -> list[Entry]:
        """Merge options into the earlier entries with this key, or from the lab's file of this name. Return those."""
        if not isinstance(options, Mapping | None):
            return []
        entries = self._earlier(key) or [entry for entry in self.entries if entry.file == key]
        given = {option: value for option, value in (options or {}).items() if not str(option).startswith(REMOVE)}
        method = given.pop("method", None)
        for entry in entries:
            for option in (options or {}).keys() - given.keys() - {"method"}:
                entry.reset(option.removeprefix(REMOVE))
            if method:
                named, kept = self._named(entry.key, method), entry.options
                entry.method, entry.options = named.method, {}
                entry.update({option: value for option, value in kept.items() if value is not None})
                entry.stated.clear()
                entry.update(named.options)
            entry.update(given)
        return entries

    def _inherit(self, entries: list[Entry]) -> None:
        """Give new entries the options that earlier layers set for all, unless they have values of their own."""
        for entry, options in itertools.product(entries, self._shared):
            unset = options.keys() & set(Entry.options_of(entry.method)) - entry.options.keys()
            stated = set(entry.stated)
            entry.update({option: options[option] for option in unset})
            entry.stated = stated

    def _is_option(self, key: str, value: Any) -> bool:
        is_entry = key in self._base.registry or key in self._lab or isinstance(value, Mapping | Component | type)
        return not is_entry and bool(self._owners(key))

    def _earlier(self, key: str) -> list[Entry]:
        """Return the earlier entries with this key. A name of the user's never picks one from a bundled study."""
        entries = [entry for entry in self.entries if entry.key == key]
        is_users = key in self._lab or (key in self._base.registry and is_plugin(self._base.registry[key]))
        return [entry for entry in entries if not (is_users and entry.bundled)]

    def _from_lab(self, name: str) -> list[Entry]:
        """Return the entries in the lab's file of this name, if there is one."""
        if self._bundled or name not in self._lab:
            return []
        layers, scope = option_layers(self._lab[name], self._role, self._scope)
        inner = Selection(self._base, {}, scope)
        try:
            for layer in layers or [{}]:
                inner.apply(Source({self._role: layer}, merges=len(layers) > 1))
        except ValueError as error:
            raise ValueError(f"{self._lab[name]}: {error}") from None
        for entry in inner.entries:
            entry.stated.clear()
            entry.file, entry.vars = name, scope["vars"]
        return inner.entries

    def _named(self, key: str, label: str) -> Entry:
        name, options = name_and_options(label, {})
        key = name if key == label else key
        if self._lab and name == key and name.removeprefix(BUILT_IN) not in self._base.registry:
            raise unknown_method(self._base, name, self._lab)
        method = self._base.built_in(name) if self._bundled else self._base.lookup(name)
        entry = Entry(key.removeprefix(BUILT_IN), method, bundled=self._bundled)
        entry.update(literally(options))
        return entry

    def _of_object(self, key: str | None, value: Any) -> Entry:
        if isinstance(value, type) and issubclass(value, self._base):
            return Entry(key or value.name, value)
        if isinstance(value, self._base):
            return Entry(key or value.name, type(value), literally(value.options))
        raise ValueError(f"{self._role}={value!r:.80} is not allowed: give a name, or use the @{self._role} decorator.")

    def _keyed(self, key: str, value: Any) -> list[Entry]:
        """Return the entries for a key with its options, or with an object."""
        if isinstance(value, self._base) or (isinstance(value, type) and issubclass(value, self._base)):
            return [self._of_object(key, value)]
        has_method = isinstance(value, Mapping) and "method" in value
        if not (has_method or key in self._lab or key.removeprefix(BUILT_IN) in self._base.registry):
            raise ValueError(f"{unknown_method(self._base, key, self._lab)} A key of your own needs `method: NAME`.")
        if not isinstance(value, Mapping | None):
            raise ValueError(
                f"{self._role}.{key} must hold options, as in {key}: {{option: value}}, not {value!r:.80}."
            )
        options = dict(value or {})
        entries = [self._named(key, options.pop("method"))] if has_method else self._from_lab(key)
        entries = entries or [self._named(key, key)]
        for entry in entries:
            entry.update(options)
        return entries

    # Changing what is selected.

    def _override(self, dotted: Mapping[str, Any]) -> dict[str, Any]:
        """Apply each KEY.OPTION to the entries with that key. Return the options that name no key."""
        changes: dict[str, dict[str, Any]] = {}
        for_all = {}
        for path, value in dotted.items():
            key, _, option = path.rpartition(".")
            if path in self._keys and isinstance(value, Mapping):
                changes.setdefault(path, {}).update(value)
            elif key:
                self._require_key(key, f"{self._role}.{path} is set")
                changes.setdefault(key, {})[option] = value
            else:
                for_all[option] = value
        for entry in self.entries:
            entry.update(changes.get(entry.key, {}))
        return for_all

    def _require_key(self, key: str, asked: str) -> None:
        if key not in self._keys:
            is_name = key in self._base.registry or key in self._lab
            hint = f" Select it with {self._role}={key}." if is_name else nearest(key, self._keys)
            raise ValueError(f"{asked}, but {key} is not in the study, which has {', '.join(self._keys)}.{hint}")

    def _having(self, option: str) -> list[Entry]:
        """Return the entries that have an option. There must be some, or else a misspelling would pass unseen."""
        if entries := [entry for entry in self.entries if option in Entry.options_of(entry.method)]:
            return entries
        said = f"{self._role}.{option}"
        if owners := self._owners(option):
            raise ValueError(f"{said} is an option of {', '.join(owners)}, and the study has {', '.join(self._keys)}.")
        if option in self._keys or option in self._base.registry:
            raise ValueError(f"{said} needs an option, as in {said}.OPTION=VALUE.")
        known = dict.fromkeys(name for entry in self.entries for name in annotations(entry.method))
        raise unknown(f"key under {self._role}:", option, known)

    def _is_anothers(self, entry: Entry, option: str, options: Mapping[str, Any]) -> bool:
        """Return whether an option is given only words that another entry has for it, and this one has none of."""

        def words_of(each: Entry) -> set[str]:
            allowed = undescribed(annotations(each.method).get(option))
            return set(get_args(allowed)) if get_origin(allowed) is Literal else set()

        value, own = options.get(option), words_of(entry)
        given = set(map(str, value if isinstance(value, list) else [value]))
        return bool(own) and not given & own and any(given <= words_of(other) for other in self.entries)

    def _set_for_all(self, options: Mapping[str, Any]) -> None:
        """Set each option on every entry that has it, unless this same source has set it for that entry."""
        for option in options:
            self._having(option)
        for entry in self.entries:
            known = [key for key in Entry.options_of(entry.method) if not self._is_anothers(entry, key, options)]
            entry.update({key: value for key, value in options.items() if key in known and key not in entry.stated})
            for given, other in itertools.permutations(SIZES):
                # A size under the other name would leave this entry apart from the rest, unseen.
                is_passed_by = options.get(given) is not None and given not in known and other in known
                if is_passed_by and other not in entry.stated and is_plugin(entry.method):
                    _warn_of_size(entry, given, other, options[given])

    def _remove_named(self, names: Any) -> None:
        if names is None:
            raise ValueError(f"a study needs a {self._role}: remove one by name, as in ~{self._role}.{self._keys[0]}.")
        for name in names if isinstance(names, list) else [names]:
            self._remove(str(name), None)

    def _remove(self, path: str, value: Any) -> None:
        """Remove an entry; or an option, from one key's entries or from all, which then has its default."""
        asked = f"~{self._role}.{path}"
        if value is not None:
            raise ValueError(f"{asked} takes no value: it removes the key, whatever that holds.")
        if path in self._keys:
            self.entries = [entry for entry in self.entries if entry.key != path]
            return
        key, _, option = path.rpartition(".")
        if key or not self._owners(option):
            self._require_key(key or path, f"{asked} is to be removed")
        for entry in [each for each in self.entries if each.key == key] if key else self._having(option):
            entry.reset(option)
        for options in () if key else self._shared:
            options.pop(option, None)
