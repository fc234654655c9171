"""Ctrl-C gets out of code that swallows it. Each signal goes to the test's own process."""

import signal
import sys
import time
from contextlib import suppress

import pytest

from relmodels._backend import interrupts

pytestmark = pytest.mark.usefixtures("ctrl_c")


def caught_by_name(ctrl_c):
    with suppress(KeyboardInterrupt):
        ctrl_c()


def caught_with_everything(ctrl_c):
    with suppress(BaseException):
        ctrl_c()


def turned_into_another_error(ctrl_c):
    try:
        ctrl_c()
    except BaseException:
        raise ImportError from None


def dropped_by_a_finaliser(ctrl_c):
    type("Dying", (), {"__del__": lambda _: ctrl_c()})()


@pytest.mark.parametrize(
    "swallow", [caught_by_name, caught_with_everything, turned_into_another_error, dropped_by_a_finaliser]
)
def test_the_work_stops_whatever_swallows_it(swallow, ctrl_c, monkeypatch):
    seen = []
    monkeypatch.setattr(sys, "unraisablehook", seen.append)

    def work():
        with interrupts.honoured(), interrupts.honoured():
            swallow(ctrl_c)
            for _ in range(3000):
                time.sleep(0.01)
            seen.append("the end")

    with pytest.raises(KeyboardInterrupt):
        work()
    assert (seen, signal.getsignal(signal.SIGINT)) == ([], signal.default_int_handler)


def test_a_second_one_does_not_break_the_cleaning_up(ctrl_c):
    steps = []

    def work():
        try:
            ctrl_c()
        finally:
            ctrl_c()
            steps.append("cleaned")

    with pytest.raises(KeyboardInterrupt), interrupts.honoured():
        work()
    assert steps == ["cleaned"]


def test_a_postponed_one_comes_after_the_block(ctrl_c):
    steps = []
    with pytest.raises(KeyboardInterrupt), interrupts.postponed():
        steps += [ctrl_c(), "finished"]
    assert steps == [None, "finished"]


def test_a_program_that_handles_it_without_stopping_goes_on(ctrl_c):
    received = []
    signal.signal(signal.SIGINT, lambda number, _: received.append(number))
    with interrupts.honoured():
        ctrl_c()
    assert received == [signal.SIGINT]
