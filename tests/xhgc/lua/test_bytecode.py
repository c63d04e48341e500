import pytest

from cartbuild.xhgc.convert.scripts import compile_text
from cartbuild.xhgc.lua.bytecode import (
    Op,
    global_operations,
    instructions,
    lines_of,
    read_functions,
)

SCRIPT = b"""local a, b = 1.5, 1 << 40
local function outer(c)
  return function() return a, "%b" end
end
%b
print "far"
return function() end""" % (b"x" * 200, b"\n" * 300)


def compiled(text):
    return compile_text(text, "main.lua")


def test_each_function_is_read_after_the_one_that_holds_it():
    main, outer, inner, last = functions = read_functions(compiled(SCRIPT))
    assert [(each.parent, each.children, each.first_line) for each in functions] == [
        (None, 2, 0),
        (0, 1, 2),
        (1, 0, 3),
        (0, 0, 307),
    ]
    assert main.constants == [None, None, b"print", b"far"] and inner.constants == [b"x" * 200]
    assert (outer.upvalues, inner.upvalues, last.upvalues) == ([(True, 0)], [(False, 0)], [])
    assert main.debug_names == [b"@main.lua", b"a", b"b", b"outer", b"_ENV"]
    assert (main.local_count, outer.local_count) == (3, 1)


def test_instructions_have_their_operands_and_lines():
    main = read_functions(compiled(SCRIPT))[0]
    steps = dict(zip(instructions(main), lines_of(main), strict=True))
    loads = [(step.a, step.bx, line) for step, line in steps.items() if step.op == Op.LOADK]
    assert loads == [(0, 0, 1), (1, 1, 1), (4, 3, 306)]
    assert [step.sets_a for step in steps if step.op in (Op.CALL, Op.RETURN)][:2] == [True, False]
    (loop,) = read_functions(compiled(b"for i = 1, 2 do\nf()\nend"))
    assert list(lines_of(loop)) == [1, 1, 1, 1, 1, 2, 2, 1, 3]


def test_a_chunk_that_is_cut_short_or_is_not_lua_54_has_no_functions():
    code = compiled(SCRIPT)
    assert not any(read_functions(code[:size]) for size in range(len(code)))
    assert read_functions(code.replace(b"Lua\x54", b"Lua\x53")) == []
    assert read_functions(code[:32] + b"\x7f" * 100) == []


@pytest.mark.parametrize("constants", [0, 300])
@pytest.mark.parametrize(
    ("text", "operations"),
    [
        (b"f(x)", {Op.GETTABUP}),
        (b"x = 1", {Op.SETTABUP}),
        (b"x = x", {Op.GETTABUP, Op.SETTABUP}),
        (b"return function() return function() return x end end", {Op.GETTABUP}),
        (b"local t = {} return function() t.x = t.x end", set()),
        (b"local _ENV = {} return function() return x end", set()),
        (b"f(y, 'x')", set()),
    ],
)
def test_a_global_is_told_from_a_field(text, operations, constants):
    table = b"local many = {%b}" % b",".join(b"'%d'" % number for number in range(constants))
    assert global_operations(compiled(table + text), b"x") == operations
