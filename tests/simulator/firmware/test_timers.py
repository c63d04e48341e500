"""Starting and stopping timers."""

from tests.simulator.support import in_init


def test_a_timer_is_active_until_it_runs_or_is_cancelled():
    app = in_init("""local once, cancelled
        once = timer.after(10, function() log.info("once", timer.active(once)) end)
        cancelled = timer.every(10, function() log.info("never") end)
        log.info(timer.cancel(cancelled), timer.active(cancelled), timer.active(once))
        log.info(timer.cancel(cancelled))
        log.info(timer.active())
        log.info(timer.after(10))
        log.info(timer.after(86400000, print), timer.after(86400001, print) == nil)""")
    assert app.wait(10).log == [
        "true false true",
        "nil timer is not active",
        "nil timer.active expects a handle",
        "nil timer.after expects delay_ms and callback",
        "<timer_handle> true",
        "once false",
    ]


def test_timers_that_have_ended_do_not_count_towards_the_limit():
    app = in_init("""for _ = 1, 40 do
        assert(timer.after(5, function() end)) timer.cancel(assert(timer.every(5, print)))
        coroutine.yield() end log.info("done")""")
    assert app.wait(420).log == ["done"]
