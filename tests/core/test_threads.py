import threading

import pytest

from cartbuild.core.threads import run_on_threads


def test_each_task_runs_once_and_long_ones_run_side_by_side():
    together, done = threading.Barrier(3, timeout=30), []

    def work(task):
        together.wait()
        done.append(task)

    run_on_threads(work, range(6), 3)
    assert sorted(done) == list(range(6)) and threading.stack_size() == 0


def test_one_thread_is_the_callers_own():
    threads = []
    run_on_threads(lambda task: threads.append(threading.get_ident()), "abc", 1)
    assert threads == [threading.get_ident()] * 3


def test_an_exception_ends_the_run():
    done = []
    with pytest.raises(ZeroDivisionError):
        run_on_threads(lambda task: done.append(1 / task), [1, 0, 2], 1)
    assert done == [1]
