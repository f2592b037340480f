"""Every pair of verb, door, kind of input, kind of output, format and option is run, and keeps its promises.

A case that is refused proves little about what else it holds. So only its first pair counts as covered, and
only once the plainest cases that have this pair have been refused too.
"""

import itertools
import random
import subprocess
import tempfile
import traceback
from importlib import import_module
from types import SimpleNamespace

import pytest

from meshrot.formats.table import WRITTEN_SUFFIXES
from meshrot.options.shared import SHARES
from tests.pairs.cases import (
    CONDITIONAL,
    DOORS,
    FACTORS,
    OPTIONS,
    OUTPUTS,
    SHARED,
    VERBS,
    Case,
    flags_of,
    own_options,
)
from tests.pairs.doors import Folder, can_ask, remembering
from tests.pairs.promises import Judge

MOST_OPTIONS = 6
MOST_TRIES = 7  # of plain cases, before a pair counts as refused
SLOW_ENGINES = (
    "meshrot.verbs.posing.choose_pose",
    "meshrot.plates.posing.choose_pose",
    "meshrot.compare.surface.compare_surfaces",
)
ANSWERS = {}
WRITERS = {name for name, verb in VERBS.items() if verb.writes}
# The design's own table, against which the declarations are held.
BELONGS_TO = {
    **dict.fromkeys(("units", "up", "json"), tuple(VERBS)),
    **dict.fromkeys(("to", "force", "dry_run", "verify", "preview", "open", "report", "workers"), WRITERS),
    "skip_existing": WRITERS - {"arrange"},
    "in_place": {"rotate", "orient", "align", "convert"},
}
# Apart from options that a command does not have, only these pairs make no sense.
MAY_BE_REFUSED = {
    ("ascii", "binary"),
    ("in_place", "skip_existing"),
    ("json", "stdout"),
    ("preview", "verify"),  # without `--surface`
    *(("in_place", verb) for verb in ("merge", "split")),
    *((output, "merge") for output in ("folder", "none")),
    *((output, "preview") for output in ("folder", "none", "stdout")),
    *((output, "split") for output in ("file", "none", "stdout")),
    *((output, "arrange") for output in ("file", "stdout")),
    *(("list", output) for output in ("file", "stdout")),  # only `arrange` takes one
}


@pytest.fixture
def judge(here, tmp_path_factory, monkeypatch, oracle):
    oracle("lib3mf"), oracle("cascadio")
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path_factory.mktemp("scratch")))
    monkeypatch.delenv("MESHROT_PRINTER", raising=False)
    for name in SLOW_ENGINES:
        module, _, function = name.rpartition(".")
        monkeypatch.setattr(name, remembering(getattr(import_module(module), function), ANSWERS))
    monkeypatch.setattr(
        "meshrot.formats.step.reader.subprocess", SimpleNamespace(run=remembering(subprocess.run, ANSWERS))
    )
    # A review page's further poses take a search each, and no promise here is about them.
    monkeypatch.setattr("meshrot.verbs.cards._ranked", lambda _, found, options: found.alternatives)
    return Judge(Folder())


def pairs_of(values):
    return set(itertools.combinations(sorted(values), 2))


def _pairs_with(value, others):
    return {(min(value, other), max(value, other)) for other in others}


def values_of(case):
    return [
        *((factor, getattr(case, factor)) for factor in FACTORS),
        *(("option", name) for name in case.options),
    ]


def pairs_in(case):
    return pairs_of(values_of(case))


def holding(case, values):
    for factor, value in values:
        case = case.adding(value) if factor == "option" else case._replace(**{factor: value})
    return case


def all_pairs():
    """An option of a verb's own is paired with each kind of input here, and with each door further down."""
    things = [(factor, value) for factor, values in FACTORS.items() for value in values]
    pairs = {
        (a, b)
        for a, b in pairs_of([*things, *(("option", name) for name in SHARED)])
        if a[0] != b[0] or a[0] == "option"
    }
    own = (("option", name) for verb in sorted(WRITERS) for name in own_options(verb))
    return pairs | {tuple(sorted(pair)) for pair in itertools.product(own, things) if pair[1][0] == "input"}


def _bears_on(name, pair):
    """Whether a pair is of this option and of something that could keep it from having an effect."""
    values = {value for factor, value in pair if factor == "option"}
    is_loose = any(factor == "format" for factor, _ in pair) or values & CONDITIONAL or values - set(SHARED)
    return name in values and not is_loose


def _ways_to_show(case):
    """A case with each of its verb's bases; also with a report, since a dry run prints no matrix."""
    for base in range(len(VERBS[case.verb].bases)):
        yield case._replace(base=base)
        if VERBS[case.verb].writes and "report" not in case.options:
            yield case._replace(base=base, keeps_facts=True)


class Search:
    """Finds cases until each pair has been in one that is accepted, or has proved to be refused."""

    def __init__(self, judge):
        self._judge, self._random = judge, random.Random(0)
        self.open, self.refused = all_pairs(), set()
        self.refused_when_run = set()  # the others cannot even be asked
        self.faults = []

    def run(self):
        # A refusal of a verb or a door is learnt first, as it rules out the most.
        order = sorted(sorted(self.open), key=lambda pair: not {"verb", "door"} & {pair[0][0], pair[1][0]})
        for pair in order:
            if pair in self.open:
                cases = itertools.chain(self._rich(pair), self._plain(pair))
                outcomes = []
                for case in cases:
                    outcomes.append(self._is_accepted(case))
                    if outcomes[-1]:
                        break
                else:
                    self.refused.add(pair)
                    if outcomes:
                        self.refused_when_run.add(pair)
                self.open.discard(pair)

    def _is_accepted(self, case):
        """A broken promise is noted, so that one run shows them all."""
        covered = pairs_in(case) & self.open
        try:
            if not self._judge.is_accepted(case):
                return False
            for name in sorted(case.options & set(SHARED) - CONDITIONAL):
                if any(_bears_on(name, pair) for pair in covered):
                    assert self._has_effect(case, name, covered), f"{name} has no effect"
        except Exception as fault:
            self.faults.append(
                f"{case}: {fault!r} (line {traceback.extract_tb(fault.__traceback__)[-1].lineno})"
            )
        self.open -= covered
        return True

    def _has_effect(self, case, name, covered):
        """A third option may hide it, as `size` does a unit; so it is also tried with each partner alone."""
        if self._judge.has_effect(case, name):
            return True
        partners = {value for pair in covered if _bears_on(name, pair) for _, value in pair} & case.options
        alone = [case._replace(options=frozenset({name, partner})) for partner in sorted(partners)]
        return all(
            any(self._judge.has_effect(way, name) for way in filter(can_ask, _ways_to_show(one)))
            for one in alone
        )

    def _could_do(self, case, asked=()):
        """What is `asked` is tried even where the command is not declared to take it."""
        unknown = case.options - flags_of(VERBS[case.verb].command).keys()
        is_tried = case.door == "command" and ("verb", case.verb) in asked and len(unknown) == 1
        if unknown and not (is_tried and ("option", *unknown) in asked):
            return False
        return not pairs_in(case) & self.refused and can_ask(case)

    def _plain(self, pair):
        """The cases that have little but this pair."""
        to = "stl" if {("option", "binary"), ("option", "ascii")} & set(pair) else "obj"
        likely = itertools.product(range(3), ("command", "python"), VERBS, OUTPUTS[:3])
        cases = (
            holding(Case(verb, door, output=output, base=base, to=to), pair)
            for base, door, verb, output in likely
        )
        possible = (case for case in dict.fromkeys(cases) if case.base < len(VERBS[case.verb].bases))
        return itertools.islice((case for case in possible if self._could_do(case, pair)), MOST_TRIES)

    def _rich(self, pair):
        """The best of some random cases with this pair, with as many options as add pairs."""
        draws = (
            Case(**{factor: self._random.choice(values) for factor, values in FACTORS.items()})
            for _ in range(25)
        )
        cases = [case for case in (holding(draw, pair) for draw in draws) if self._could_do(case)]
        if not cases:
            return
        case = max(cases, key=self._gain)._replace(to=self._random.choice(WRITTEN_SUFFIXES)[1:])
        while len(case.options) < MOST_OPTIONS:
            values = values_of(case)
            names = (name for name in flags_of(VERBS[case.verb].command) if name in OPTIONS)
            gains = {name: len(self.open & _pairs_with(("option", name), values)) for name in names}
            more = [case.adding(name) for name in sorted(gains, key=gains.get, reverse=True) if gains[name]]
            best = next((one for one in more if one != case and self._could_do(one)), None)
            if best is None:
                break
            case = best
        yield case

    def _gain(self, case):
        return len(pairs_in(case) & self.open)


def _is_no_flag_of_the_verb(first, second):
    return (first[0], second[0]) == ("option", "verb") and first[1] not in flags_of(VERBS[second[1]].command)


def test_every_pair(judge):
    search = Search(judge)
    search.run()
    assert not search.faults, "\n".join(search.faults)
    refused = {(a[1], b[1]) for a, b in search.refused_when_run if not _is_no_flag_of_the_verb(a, b)}
    assert sorted(refused - MAY_BE_REFUSED) == []
    for name, verbs in BELONGS_TO.items():
        assert not {verb for verb in verbs if (("option", name), ("verb", verb)) in search.refused}, name
    for kind, verb in itertools.product(("file", "folder", "pattern", "zip", "member"), VERBS):
        assert (("input", kind), ("verb", verb)) not in search.refused
    assert [pair for pair in search.refused if pair[0][0] == "format" or pair[1][0] == "format"] == []


@pytest.mark.parametrize("verb", [verb for verb in VERBS if verb not in ("split", "merge")])
def test_each_option_of_a_verbs_own_does_the_same_behind_every_door(judge, verb):
    for name in own_options(verb):
        case = next(_showing(judge, verb, name), None)
        assert case is not None, f"{name} never has an effect"
        for door in DOORS:
            if can_ask(case._replace(door=door)):
                assert judge.is_accepted(case._replace(door=door)), (name, door)


def _showing(judge, verb, name):
    """The commands in which an option is accepted and has an effect."""
    outputs = ("folder", "file") if VERBS[verb].writes or verb == "preview" else ("none",)
    for kind, format, base, output in itertools.product(
        ("file", "folder"), ("binary", "3mf"), range(4), outputs
    ):
        case = Case(verb, "command", kind, output, format, frozenset({name}), base)
        if base < len(VERBS[verb].bases) and judge.is_accepted(case) and judge.has_effect(case, name):
            yield case


def test_every_command_that_reads_models_is_among_the_verbs():
    declared = {command for share in SHARES for command in share.commands}
    assert declared == {verb.command for verb in VERBS.values()} | {"batch"}
