"""Garbage is collected once after each test, and what survives is never looked at again.

The tests keep millions of graph nodes, which every full collection would walk through, as would those at exit.
"""

import gc

import pytest

gc.set_threshold(1_000_000)


def _collect_and_freeze():
    gc.collect()
    gc.freeze()


def pytest_collection_finish():
    gc.freeze()


@pytest.hookimpl(wrapper=True)
def pytest_runtest_protocol():
    try:
        return (yield)
    finally:
        _collect_and_freeze()
