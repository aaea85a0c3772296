"""Mutation testing of rig/control: which deliberate faults pass the tests. It needs `pip install mutmut`, and Linux.

Run: python -m tests.benchmarks.mutation [--seconds S] [--only FILE] [--memory FILE] [NAME...]

mutmut's operators make the faults, and three more drop a statement or fix a condition. Words for people are left alone.
Its own runner does not know this project's layout, so each fault is put into a fork of one pytest session, which runs
the tests that reach the line until one fails. A survivor is printed, and fails the run, unless harmless_mutants.txt
says why it changes nothing that the rig does. --only tries a file of such lines again. --memory keeps each fault's
killer, which makes the next run much shorter.
"""

import argparse
import gc
import inspect
import json
import math
import os
import re
import signal
import sys
import threading
from collections import Counter, defaultdict
from itertools import takewhile
from operator import eq
from pathlib import Path
from typing import NamedTuple

import libcst as cst
import pytest
from _pytest.runner import runtestprotocol
from libcst.metadata import MetadataWrapper, PositionProvider
from mutmut.mutation.mutators import mutation_operators

import hydrorig.control
from hydrorig.control.runner import Runner

FOLDER = Path(hydrorig.control.__file__).parent
HARMLESS = Path(__file__).with_name("harmless_mutants.txt")
TESTS = ["tests/rig/control"]
# The rest change words, or pass None, which only raises.
KINDS = {"number", "name", "assignment.augmented", "operator.unary", "keyword", "operator", "match", "if_expression"}
BOUNDARIES = ({cst.LessThan, cst.LessThanEqual}, {cst.GreaterThan, cst.GreaterThanEqual})
WORDS = (cst.FormattedString, cst.Annotation, cst.Assert, cst.Decorator, cst.Import, cst.ImportFrom, cst.Raise)


class Mutant(NamedTuple):
    path: Path
    line: int
    name: str  # it holds no line number, so that it outlives an edit
    source: str


def mutants_of(path):
    text = path.read_text("utf-8")
    wrapper = MetadataWrapper(cst.parse_module(text))
    places, lines = wrapper.resolve(PositionProvider), text.splitlines(keepends=True)
    seen = Counter()

    def walk(node, function):
        function = node.name.value if isinstance(node, cst.FunctionDef) else function
        for old, new in changes_of(node, function):
            yield old, new, function
        if not isinstance(node, WORDS):
            for child in node.children:
                yield from walk(child, function)

    for old, new, function in walk(wrapper.module, ""):
        start, end = (sum(map(len, lines[: at.line - 1])) + at.column for at in (places[old].start, places[old].end))
        code = new if isinstance(new, str) else wrapper.module.code_for_node(new).strip()
        if isinstance(old, cst.Match):
            code = code.replace("\n", "\n" + " " * places[old].start.column)
        source = f"{text[:start]}{code}{text[end:]}"
        first = next(at for at, (a, b) in enumerate(zip(text, source + "\0" * len(text), strict=False)) if a != b)
        line = text.count("\n", 0, first)
        name = f"{path.relative_to(FOLDER)} {function}: {marked_change(lines[line], source.splitlines()[line])}"
        seen[name] += 1
        yield Mutant(path, line + 1, name if seen[name] == 1 else f"{name} ({seen[name]})", source)


def marked_change(old, new):
    """Such as "if a {< => >} b:"."""
    old, new = (re.findall(r"[\w.]+|\s+|.", line.split("  # ")[0].strip()) for line in (old, new))
    head = sum(takewhile(bool, map(eq, old, new)))
    tail = sum(takewhile(bool, map(eq, old[head:][::-1], new[head:][::-1])))
    was, now = ("".join(each[head : len(each) - tail]) for each in (old, new))
    return f"{''.join(old[:head])}{{{was} => {now}}}{''.join(old[len(old) - tail :])}"


def is_idle(old, new):
    """The same, or a boundary that a measured value never meets exactly."""
    operators = {type(getattr(node, "operator", None)) for node in (old, new)}
    return new.deep_equals(old) or operators in BOUNDARIES


def changes_of(node, function):
    for kind, name, operator in mutation_operators:
        if name in KINDS and isinstance(node, kind):
            yield from ((node, new) for new in operator(node) if not is_idle(node, new))
    is_action = isinstance(node, cst.Expr) and isinstance(node.value, cst.Call | cst.Yield)
    is_memory = isinstance(node, cst.Assign) and isinstance(node.targets[0].target, cst.Attribute | cst.Subscript)
    if function not in ("", "__init__") and (is_action or is_memory or isinstance(node, cst.Raise)):
        yield node, "pass"
    if isinstance(node, cst.If):
        yield from ((node.test, fixed) for fixed in ("(False)", "(True)"))


def graft(old, new, put):
    """Give a live function, class or constant the behaviour of its mutated twin."""
    if isinstance(old, property):
        graft(old.fget, new.fget, None)
    elif isinstance(old, staticmethod):  # such as a named tuple's constructor
        graft(old.__func__, new.__func__, None)
    elif inspect.isfunction(old):
        old, new = inspect.unwrap(old), inspect.unwrap(new)
        if old.__code__.co_freevars == new.__code__.co_freevars:
            old.__code__, old.__defaults__, old.__kwdefaults__ = new.__code__, new.__defaults__, new.__kwdefaults__
    elif inspect.isclass(old) and old is not new:
        for name, member in vars(new).items():
            if name in vars(old):
                graft(vars(old)[name], member, lambda value, name=name: setattr(old, name, value))
    elif isinstance(old, int | float | tuple) and old != new:
        put(new)


def apply(mutant):
    ours = [each for name, each in sys.modules.items() if name.startswith("hydrorig.control")]
    module = next(each for each in ours if Path(each.__file__) == mutant.path)
    twin = {"__name__": module.__name__, "__package__": module.__package__}
    exec(compile(mutant.source, str(mutant.path), "exec"), twin)
    for name, new in twin.items():
        old = vars(module).get(name)
        holders = [each for each in ours if vars(each).get(name) is old]
        graft(old, new, lambda value, name=name, holders=holders: [setattr(each, name, value) for each in holders])


def passes(item):
    return not any(report.failed for report in runtestprotocol(item, log=False))


class Mutation:
    def __init__(self, mutants, seconds, out, memory):
        self.mutants, self.seconds, self.out, self.memory = mutants, seconds, out, memory
        self.killers = json.loads(memory.read_text("utf-8")) if memory and memory.exists() else {}
        self.harmless = set(HARMLESS.read_text("utf-8").splitlines())
        self.reach = defaultdict(lambda: defaultdict(set))  # file -> line -> tests
        self.cost, self.kills, self.parent = {}, Counter(), os.getpid()

    def pytest_runtestloop(self, session):
        for item in session.items:
            self.trace(item)
        gc.freeze()  # or each fork would copy every page
        survivors = {mutant.name for mutant in self.mutants if self.survives(mutant)}
        for name in sorted(self.harmless & {mutant.name for mutant in self.mutants} - survivors):
            print(f"Killed, so take it out of {HARMLESS.name}: {name}", file=self.out)
        session.testsfailed = len(survivors - self.harmless)
        summary = f"{len(survivors)} of {len(self.mutants)} mutants survive; {session.testsfailed} may do harm."
        print(summary, file=self.out, flush=True)
        return True

    @pytest.hookimpl(tryfirst=True)
    def pytest_runtest_makereport(self, call):
        has_failed = call.excinfo and not call.excinfo.errisinstance(pytest.skip.Exception)
        if has_failed and os.getpid() != self.parent:  # a report of the failure would cost more than the test
            os._exit(1)

    def trace(self, item):
        seen, folder, scans = set(), str(FOLDER), 0

        def in_control(frame, *_):
            nonlocal scans
            scans += frame.f_code is Runner._take.__code__
            return note if frame.f_code.co_filename.startswith(folder) else None

        def note(frame, *_):
            seen.add((frame.f_code.co_filename, frame.f_lineno))
            return note

        for start in (sys.settrace, threading.settrace):
            start(in_control)
        assert passes(item), item.nodeid
        for start in (sys.settrace, threading.settrace):
            start(None)
        for path, line in seen:
            self.reach[path][line].add(item)
        self.cost[item] = 0.004 + 1.2e-4 * scans + 0.5 * ("rig" in item.fixturenames)  # s, roughly

    def tests_for(self, mutant):
        """Those that have killed its neighbours come first, then those that reach its file's rarer lines."""
        reach = self.reach[str(mutant.path)]
        is_constant = " : " in mutant.name or ": def " in mutant.name  # no test runs such a line
        chosen = set(self.cost) if is_constant else reach.get(mutant.line, set())
        rarity = Counter()
        for line, items in reach.items():
            rarity.update(dict.fromkeys(items, 1 / len(items) / (1 if is_constant else 3 + abs(line - mutant.line))))
        function, spent = mutant.name.split(":")[0], 0.0

        def promise(item):
            if item.nodeid == self.killers.get(mutant.name):
                return math.inf
            kills = self.kills[function, item] + 0.1 * self.kills[mutant.path, item]
            return (rarity[item] + kills + 0.02 * self.kills[mutant.path, item.path]) / self.cost[item] ** 0.5

        for item in sorted(chosen, key=lambda item: (-promise(item), item.nodeid)):
            if spent < self.seconds:
                spent += self.cost[item]
                yield item

    def survives(self, mutant):
        items, (reading, writing) = list(self.tests_for(mutant)), os.pipe()
        if not (child := os.fork()):
            try:
                apply(mutant)
                for index, item in enumerate(items):
                    os.write(writing, b"%d " % index)
                    signal.alarm(round(8 + 10 * self.cost[item]))  # a fault that hangs is found
                    signal.setitimer(signal.ITIMER_VIRTUAL, 1.5 + 10 * self.cost[item])  # and one that spins, sooner
                    if not passes(item):
                        break
                else:
                    os._exit(0)
            finally:
                os._exit(1)
        os.close(writing)
        with os.fdopen(reading, "rb") as pipe:
            tried = pipe.read().split()
        has_survived = os.waitpid(child, 0)[1] == 0
        if has_survived and mutant.name not in self.harmless:
            print(mutant.name, file=self.out, flush=True)
        elif tried and not has_survived:
            killer = items[int(tried[-1])]
            self.killers[mutant.name] = killer.nodeid
            if self.memory:
                self.memory.write_text(json.dumps(self.killers), "utf-8")
            self.kills.update([(mutant.name.split(":")[0], killer), (mutant.path, killer), (mutant.path, killer.path)])
        return has_survived


def main():
    parser = argparse.ArgumentParser()
    parser.add_argument("names", nargs="*", help="files of rig/control; all if none is given")
    parser.add_argument("--seconds", type=float, default=60.0, help="of tests for one mutant, at most")
    parser.add_argument("--only", type=Path)
    parser.add_argument("--memory", type=Path)
    parser.add_argument("--tests", nargs="*", default=TESTS)
    options = parser.parse_args()
    paths = [FOLDER / name for name in options.names] or sorted(FOLDER.rglob("*.py"))
    mutants = [mutant for path in paths for mutant in mutants_of(path)]
    if options.only:
        wanted = set(options.only.read_text("utf-8").splitlines())
        mutants = [mutant for mutant in mutants if mutant.name in wanted]
    with os.fdopen(os.dup(1), "w") as out:
        print(f"Trying {len(mutants)} mutants.", file=out, flush=True)
        arguments = [*options.tests, "-q", "--tb=no", "-p", "no:cacheprovider"]
        return pytest.main(arguments, plugins=[Mutation(mutants, options.seconds, out, options.memory)])


if __name__ == "__main__":
    sys.exit(main())
