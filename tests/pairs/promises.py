"""What must hold of every case."""

import functools
import json
import re

import numpy as np
from scipy.spatial import KDTree

from meshrot.formats.table import named_format
from tests.pairs.cases import FACTS, OPTIONS, SUFFIXES, VERBS, files_for, flags_of, read_by_others
from tests.pairs.doors import can_ask, see
from tests.support import moved

# These say what is told of a run, or whether it is done; never what the models are.
TELLING = ("json", "report", "preview", "open", "dry_run", "skip_existing", "force", "workers", "verify")
REPORTS = {FACTS, OPTIONS["report"].example, OPTIONS["preview"].example}


class Judge:
    """Runs cases, each only once, and holds them to the promises."""

    def __init__(self, folder):
        self._folder = folder
        self.see = functools.cache(self._see)

    def _see(self, case, after=None):
        """`after` is a case whose outputs are there already."""
        return see(case, self._folder, self.see(after).files if after else ())

    def is_accepted(self, case):
        """Run a case, and check that it is either refused cleanly or keeps every promise."""
        seen = self.see(case)
        assert not re.search(r"unexpected \w*(Error|Warning)|Traceback", seen.messages), seen.messages
        if case.door in ("python", "jobs"):
            assert not re.search(r"(?<![\w'])--[a-z]", seen.messages), seen.messages
        _check_inputs_are_safe(case, seen)
        may_differ = case.verb in ("verify", "recover")
        if seen.code > (1 if may_differ else 0):
            _check_refusal(case, seen)
            if case.door != "command" and case.input != "mesh":
                assert self.see(case._replace(door="command")).code, (
                    f"only this door refuses: {seen.messages}"
                )
            return False
        if VERBS[case.verb].writes:
            self._check_models(case, seen)
        elif case.door != "command" and case.input != "mesh":
            self._check_reader(case, seen)
        return True

    def has_effect(self, case, name):
        """Whether leaving an option out changes anything, or else a message names it."""
        earlier = None
        if name in ("force", "skip_existing"):  # they are about the outputs of an earlier run
            earlier = case.without("force", "skip_existing", "dry_run", "open")
            earlier = earlier if name == "force" else earlier.without("report", "preview")
            if not self.see(earlier).files.keys() - files_for(case.format).keys():
                earlier = None
        seen = self.see(case, earlier) if earlier else self.see(case)
        if re.search(rf"{OPTIONS[name].flag}\b|\b{name}=", seen.messages):
            return True
        if name == "force" and earlier is None:
            return True  # a permission that was not needed
        if name == "to" and (
            case.pipes_out() or case.output == "file" or _all_end_in(case.to, _models(seen.files))
        ):
            return True  # whether or not the output would have had that format anyway
        return seen != (self.see(case.without(name), earlier) if earlier else self.see(case.without(name)))

    def _check_reader(self, case, seen):
        usual = self.see(case._replace(door="command").adding("json"))
        assert (usual.code, _files(usual)) == (seen.code, _files(seen)), usual.messages
        if case.verb == "info" and case.door == "python":
            areas = [json.loads(line)["area"] for line in usual.out.splitlines()]
            assert np.isclose(seen.result["area"], sum(areas))

    def _check_models(self, case, seen):
        """Whatever the door and however the run is told, the models are those of the plain command."""
        plain = case.without(*TELLING)._replace(keeps_facts=True)
        # A mesh has no name, and a row may name an output for which the command would need a format.
        if case.input != "mesh" and self.see(plain._replace(door="command")).code == 0:
            plain = plain._replace(door="command")
        is_commands = plain.door in ("command", "manifest") or case.input == "mesh"
        done = self.see(plain)
        if "dry_run" in case.options:
            assert not _files(seen)
            if done.code == 0:
                planned = self.see(plain.adding("dry_run"))
                assert _named(_records(planned)) == _named(_records(done))
            return
        assert is_commands, "the command refuses it"
        is_all_skipped = {"in_place", "skip_existing"} <= case.options  # only `run_batch` takes both
        assert is_all_skipped or _files(seen) == _files(done), done.messages
        assert not case.pipes_out() or seen.out == done.out
        _check_geometry(case, done)
        again = case.without(*TELLING).adding("skip_existing")
        takes_it = "skip_existing" in flags_of(VERBS[case.verb].command) and can_ask(again)
        if takes_it and "in_place" not in case.options and not case.pipes_out():
            second = self.see(again, plain)
            assert (second.code, second.files) == (0, {}), second.messages


def _check_inputs_are_safe(case, seen):
    touched = seen.files.keys() & files_for(case.format).keys()
    may_change = "in_place" in case.options and "dry_run" not in case.options
    assert touched <= (set(case.models()) if may_change else set())
    assert None not in seen.files.values()
    assert seen.code or not [name for name in seen.files if ".meshrot-" in name]


def _check_refusal(case, seen):
    """An option is refused with exit code 2. Code 1 is for a model that does not fit, or one of a batch."""
    assert re.search(r"\w+ \w+ \w+", seen.messages), "it gives no reason"
    if seen.code == 2 and "files failed" not in seen.messages:
        assert not _models(seen.files), seen.messages
        assert not seen.out or "json" in case.options


def _files(seen):
    """The models and their companions."""
    return {name: content for name, content in seen.files.items() if name not in REPORTS}


def _models(files):
    return [name for name in files if named_format(name)]


def _all_end_in(suffix, names):
    return bool(names) and all(name.endswith(suffix) for name in names)


def _records(seen):
    facts = json.loads(seen.files[FACTS])
    return facts if isinstance(facts, list) else [facts]


def _named(records):
    names = []
    for record in records:
        plates = [plate["output"] for plate in record.get("plates", ())]
        names += record.get("outputs") or plates or [record["output"]]
    return sorted({name.removeprefix("./") for name in names})


def _matrices(record):
    """All that a result reports. What `convert` has not moved has none."""
    placed = [part for plate in record.get("plates", ()) for part in plate["parts"]]
    return [np.array(one.get("matrix", np.eye(4))) for one in placed or record.get("items") or [record]]


def _suffix_of_stream(case):
    typed = case.typed()
    if "to" in typed:
        return f".{case.to}"
    is_stl = (
        typed.keys() & {"binary", "ascii", "merge"} or case.format in ("step", "gzip") or case.input == "mesh"
    )
    return ".stl" if is_stl else SUFFIXES[case.format]


def _check_geometry(case, done):
    """The report names the models that were written, and another reader finds each where `matrix` says."""
    original = read_by_others(files_for(case.format)[case.models()[0]], SUFFIXES[case.format])
    if case.pipes_out():
        written = {"-": read_by_others(done.out, _suffix_of_stream(case))}
    else:
        written = {name: read_by_others(done.files[name], name) for name in _models(done.files)}
    assert _named(_records(done)) == sorted(written)
    for record in _records(done):
        points = np.concatenate([written[name] for name in _named([record])]).reshape(-1, 3)
        expected = np.concatenate([moved(original, matrix) for matrix in _matrices(record)]).reshape(-1, 3)
        tolerance = 1e-5 * np.abs(expected).max()
        assert KDTree(expected).query(points)[0].max() <= tolerance
        if len(_matrices(record)) == 1:
            assert KDTree(points).query(expected)[0].max() <= tolerance
    facets, whole = sum(map(len, written.values())), len(original) * len(case.models())
    assert facets == whole or (case.verb == "arrange" and facets > whole)
