"""Programs that fail on the firmware's allocator or stack, and their harmless relatives."""

import pytest

from tests.simulator.support import in_init

NESTED = {  # and the depth at which each overflows the stack
    "pcall(f, n - 1)": 77,
    "coroutine.wrap(f)(n - 1)": 45,
    "(('x'):gsub('.', function() f(n - 1) end))": 22,
}


def warnings(body):
    return [name for name, _ in in_init(body).findings]


@pytest.mark.parametrize(("call", "depth"), NESTED.items())
def test_nested_c_calls_are_reported_before_they_overflow(call, depth):
    body = f"local function f(n) if n > 0 then local _ = {call} end end f(%d)"
    assert warnings(body % depth) == ["c-stack"]
    assert warnings(body % (depth // 3)) == []


def test_plain_recursion_takes_no_c_stack():
    assert (
        warnings("local function f(n) return n > 0 and f(n - 1) + 1 or 0 end pcall(f, 900)") == []
    )


@pytest.mark.parametrize(
    ("loop", "failing", "harmless"),
    [
        ("local s = '' for i = 1, %d do s = s .. ('x'):rep(10000) end", 68, 20),
        ("for i = 1, %d do local s = ('x'):rep(i * 50000) end", 15, 4),
        (
            "for n = 20, %d, 20 do local t = {} "
            "for i = 1, n do t[i] = ('x'):rep(995) .. i end local s = table.concat(t) end",
            340,
            120,
        ),
        (
            "for i = 1, %d do local s = ('x'):rep(20000 + i * 300) self[i] = ('y'):rep(3000 + i) end",
            225,
            100,
        ),
        ("for i = 1, %d do local s = ('x'):rep(200000) self[i] = ('y'):rep(3000 + i) end", 373, 99),
    ],
)
def test_large_strings_are_reported_before_the_gaps_run_out(loop, failing, harmless):
    assert "heap-gaps" in warnings(loop % failing)
    assert warnings(loop % harmless) == []


def test_short_strings_run_out_where_they_do_on_the_device():
    app = in_init(
        "local t = {} pcall(function() for i = 1, 1e6 do t[i] = 'item' .. i end end) local n = #t t = nil log.info(n)"
    )
    assert int(app.log[0]) == pytest.approx(16_385, rel=0.02)
