"""The estimate of the Lua heap. A block takes 32 bytes, and its size rounded up to 32."""

from cartbuild.xhgc.check.memory import heap_to_load
from tests.device import compiled


def heap(text):
    return heap_to_load(compiled(text))


def test_an_empty_script_and_one_that_is_not_bytecode():
    # The function takes 128 bytes. Its code, its upvalue, its lines, "=test" and "_ENV" take 64 each.
    assert heap("") == 56 * 1024 + 128 + 5 * 64
    assert heap_to_load(b"not bytecode") == 12


def test_a_string_has_17_bytes_besides_its_text():
    sizes = [heap(f"return '{'x' * length}'") - heap("return 'x'") for length in (15, 16, 47, 48)]
    assert sizes == [0, 32, 32, 64]


def test_only_short_strings_are_shared_between_functions():
    def saved_by_sharing(length):
        script = "return '%s', function() return '%s' end"
        return heap(script % ("x" * length, "y" * length)) - heap(
            script % ("x" * length, "x" * length)
        )

    assert [saved_by_sharing(40), saved_by_sharing(41)] == [96, 0]
