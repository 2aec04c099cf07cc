"""Runs one module of CPython's tests, and reports each case as it starts and ends.

Usage: run_module.py MODULE FIRST_CASE

CPython's own runner reports only at the end, so one case that hangs or crashes would take the
others' results with it. With FIRST_CASE, the harness starts again after such a case.
"""

import collections
import os
import sys
import unittest
from collections.abc import Iterator

from test import support

# Tests replace sys.stdout, and some of them descriptor 1.
REPORT = os.dup(1)


def report(text: str) -> None:
    os.write(REPORT, f"\n{text}\n".encode(errors="backslashreplace"))


def cases_of(test: unittest.TestSuite | unittest.TestCase) -> Iterator[unittest.TestCase]:
    if isinstance(test, unittest.TestSuite):
        for part in test:
            yield from cases_of(part)
    else:
        yield test


class Reporter(unittest.TestResult):
    def __init__(self, cases: list[unittest.TestCase]) -> None:
        super().__init__()
        self.numbers: dict[int, int] = {}
        self.names: dict[int, str] = {}
        seen: collections.Counter[str] = collections.Counter()
        for number, case in enumerate(cases):
            seen[case.id()] += 1
            self.numbers[id(case)] = number
            self.names[id(case)] = case.id() + "'" * (seen[case.id()] - 1)

    def startTest(self, test: unittest.TestCase) -> None:
        report(f"@started {self.numbers[id(test)]} {self.names[id(test)]}")

    def addSuccess(self, test: unittest.TestCase) -> None:
        report(f"@passed {self.names[id(test)]}")

    def stopTest(self, test: unittest.TestCase) -> None:
        self.report_problems()

    def report_problems(self) -> None:
        for test, details in self.errors + self.failures:
            report(f"@failed {test.id()}\n{details}")
        for test, reason in self.skipped:
            report(f"@skipped {test.id()}: {reason}")
        self.errors, self.failures, self.skipped = [], [], []


def main(module: str, first_case: int) -> None:
    # No resource is on, so the tests that need the outside network, or minutes, skip themselves.
    support.use_resources = []
    support.verbose = 0
    del sys.argv[1:]
    cases = list(cases_of(unittest.defaultTestLoader.loadTestsFromName(f"test.{module}")))
    reporter = Reporter(cases)
    unittest.TestSuite(cases[first_case:]).run(reporter)
    reporter.report_problems()
    report("@finished")


if __name__ == "__main__":
    main(sys.argv[1], int(sys.argv[2]))
