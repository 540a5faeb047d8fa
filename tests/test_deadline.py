"""The limit on wall time stops a search, and belongs to one block and one thread."""

from concurrent.futures import ThreadPoolExecutor

import pytest

import formulab as fl
from formulab import deadline


def woodbury():
    n, k = fl.dims("n k")
    U, V = fl.symbol("U", n, k), fl.symbol("V", k, n)
    return fl.verify((fl.eye(n) + U @ V).inv() @ U, U @ (fl.eye(k) + V @ U).inv())


def test_a_passed_deadline_stops_verify_and_leaves_no_trace():
    with deadline.time_limit(0), pytest.raises(deadline.OutOfTime):
        woodbury()
    assert woodbury()


def test_an_inner_limit_cannot_extend_an_outer_one():
    with deadline.time_limit(0), deadline.time_limit(1000), pytest.raises(deadline.OutOfTime):
        deadline.check()


def test_another_thread_has_its_own_deadline():
    with ThreadPoolExecutor(1) as pool:
        pool.submit(int).result()  # Start the thread first, so that it inherits nothing.
        with deadline.time_limit(0):
            assert pool.submit(woodbury).result()
