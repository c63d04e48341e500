import signal

import pytest

from cartbuild.core.interrupts import StopSignal, stopping_on_signals
from tests.support import posix_only

pytestmark = posix_only


@pytest.fixture
def stop():
    earlier = signal.set_wakeup_fd(-1)
    yield StopSignal()
    signal.set_wakeup_fd(earlier)


def test_it_hears_a_signal_that_someone_else_handles(stop):
    assert not stop.is_set()
    for _ in range(2):
        with stopping_on_signals():
            signal.raise_signal(signal.SIGTERM)
            assert signal.getsignal(signal.SIGTERM) == signal.SIG_DFL  # a second one kills
    assert stop.is_set() and stop.is_set()
    with stopping_on_signals():
        signal.raise_signal(signal.SIGINT)
    stop.clear()
    assert not stop.is_set()


def test_it_leaves_a_hosts_wakeup_file_in_place(stop):
    second = StopSignal()
    with stopping_on_signals():
        signal.raise_signal(signal.SIGINT)
    assert stop.is_set() and not second.is_set()
