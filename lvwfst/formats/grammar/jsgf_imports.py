"""Finds the rule that a JSGF name stands for, in its own file or in the files that it imports."""

import os
import re
from typing import NoReturn

from lvwfst.base.problems import Error, OptionError, examples, option
from lvwfst.formats.grammar.jsgf import Choice, JsgfFile, Reference, Rule, parse_jsgf, read_grammar_text
from lvwfst.formats.lists.slots import slot_option

_SUFFIXES = (".gram", ".jsgf")
_GRAMMAR_NAME = re.compile(r"[^./\\:]+(\.[^./\\:]+)*")

Found = tuple[JsgfFile, Rule]


class JsgfLibrary:
    """A main file and the grammars that it reaches. Each is read once, so imports may form cycles."""

    def __init__(self, main: JsgfFile) -> None:
        self.main = main
        self._files = {os.path.realpath(main.path): main}
        self._by_name: dict[tuple[JsgfFile, str], JsgfFile] = {}
        self._imported: dict[JsgfFile, dict[str, list[Found]]] = {}
        self._imports_of(main)

    def top_rule(self, name: str | None) -> Found:
        """The named rule, public or not. By default, a choice of the public ones."""
        main = self.main
        if name is not None:
            bare = name.removeprefix("<").removesuffix(">")
            grammar, _, simple = bare.rpartition(".")
            if simple in main.rules and (not grammar or _is_called(main.name, grammar)):
                return main, main.rules[simple]
            if len(imported := self._imports_of(main).get(bare, [])) == 1:
                return imported[0]
            raise OptionError(
                f"{option('rule', name)}: {main.path} has no such rule. Give one of {examples(main.rules)}."
            )
        public = [rule for rule in main.rules.values() if rule.public]
        if not public:
            raise Error(
                f"{main.path}:1: no rule is public. Write `public` before one, or name one with {option('rule')}."
            )
        if len(public) == 1:
            return main, public[0]
        any_of = Choice([(1.0, [Reference(rule.name, rule.line)]) for rule in public])
        return main, Rule("any public rule", public[0].line, True, any_of)

    def defines(self, file: JsgfFile, name: str) -> bool:
        return name in file.rules or name in self._imports_of(file)

    def resolve(self, file: JsgfFile, rule: Rule, reference: Reference) -> Found:
        """A file's own rule hides imported ones. A name with its grammar in front needs no import."""
        if reference.name in file.rules:
            return file, file.rules[reference.name]
        where = f"{file.path}:{reference.line}: in <{rule.name}>,"
        grammar, _, simple = reference.name.rpartition(".")
        if grammar and _is_called(file.name, grammar) and simple in file.rules:
            return file, file.rules[simple]
        found = self._imports_of(file).get(reference.name, [])
        if len(found) > 1:
            sources = examples(source.name for source, _ in found)
            _fail(where, f"<{reference.name}> is imported from each of {sources}. Write <{found[0][0].name}.{simple}>")
        if not found and not grammar:
            remedy = f"Define it, import it, mend the name, or make it a slot with {slot_option()}"
            _fail(where, f"<{reference.name}> is not defined. {remedy}")
        return found[0] if found else self._public_rules(where, file, grammar, simple)[0]

    def _imports_of(self, file: JsgfFile) -> dict[str, list[Found]]:
        """Every name by which the file can mean an imported rule."""
        if file not in self._imported:
            names = self._imported[file] = {}
            for reference in file.imports:
                where = f"{file.path}:{reference.line}: in the import of <{reference.name}>,"
                grammar, _, simple = reference.name.rpartition(".")
                for found in self._public_rules(where, file, grammar, None if simple == "*" else simple):
                    for prefix in {"", f"{grammar}.", f"{grammar.rpartition('.')[2]}."}:
                        if found not in names.setdefault(prefix + found[1].name, []):
                            names[prefix + found[1].name].append(found)
        return self._imported[file]

    def _public_rules(self, where: str, file: JsgfFile, grammar: str, name: str | None) -> list[Found]:
        if (file, grammar) not in self._by_name:
            self._by_name[file, grammar] = self._open(where, file, grammar)
        source = self._by_name[file, grammar]
        if name is None:
            return [(source, rule) for rule in source.rules.values() if rule.public]
        if name not in source.rules:
            _fail(where, f"{source.path} has no rule <{name}>. Define it there or mend the name")
        if not source.rules[name].public:
            _fail(where, f"<{name}> is private to {source.path}. Write `public` before it")
        return [(source, source.rules[name])]

    def _open(self, where: str, file: JsgfFile, grammar: str) -> JsgfFile:
        if not _GRAMMAR_NAME.fullmatch(grammar):
            _fail(where, "the name is malformed. Write it as <grammar.rule>")
        if grammar in (file.name, self.main.name):
            return file if grammar == file.name else self.main
        folders = [os.path.dirname(known.path) for known in (self.main, file)]
        stems = [grammar.replace(".", os.sep), grammar, grammar.rpartition(".")[2]]
        paths = [os.path.join(folder, stem + suffix) for stem in stems for folder in folders for suffix in _SUFFIXES]
        path = next(filter(os.path.isfile, paths), None)
        if path is None:
            _fail(where, f"the grammar {grammar} is missing. Put it at {paths[0]}")
        if (real := os.path.realpath(path)) not in self._files:
            self._files[real] = parse_jsgf(path, read_grammar_text(path))
        return self._files[real]


def _fail(where: str, what: str) -> NoReturn:
    raise Error(f"{where} {what}.")


def _is_called(full_name: str, name: str) -> bool:
    return name in (full_name, full_name.rpartition(".")[2])
