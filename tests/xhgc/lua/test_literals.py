import pytest
from lupa import lua54

from cartbuild.xhgc.lua.literals import lua_literal


@pytest.mark.parametrize(
    ("value", "text"),
    [
        ([None, True, False, 1, -0.5], "{nil,true,false,1,-0.5}"),
        ('中"\\\n1', r'"中\034\092\0101"'),
        (b"\xff1", r'"\255\49"'),
        ([-(2**63), -(2.0**63)], "{0x8000000000000000,-9.223372036854776e+18}"),
        ({"a": (), "b": None, 2: {}}, '{["a"]={},[2]={}}'),
    ],
)
def test_the_text(value, text):
    assert lua_literal(value) == text.encode()


@pytest.mark.parametrize("width", [0, 1, 2, 7, 48, 49, 120])
@pytest.mark.parametrize("lists", [1, 3, 30, 63])
def test_the_deepest_nesting_fits_in_luas_registers(width, lists):
    value, path = list(range(60)), "[60]"
    for level in range(63, 0, -1):
        if level <= lists:
            value, path = [0] * width + [value], f"[{width + 1}]{path}"
        else:
            value, path = {"k": value}, f".k{path}"
    assert lua54.LuaRuntime().eval(f"({lua_literal(value).decode()}){path}") == 59


def test_a_shallow_list_has_no_keys_however_long_it_is():
    assert b"=" not in lua_literal([[0] * 300] * 60)
