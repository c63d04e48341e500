"""The records that the worker sends."""

from cartbuild.simulator.records import Line, kind_of_mistake


def test_a_serial_line_is_shown_on_one_line():
    assert str(Line("INFO", "a\nb\tc\r")) == r"INFO a\nb\tc\r"
    assert str(Line("PRINT", "")) == "PRINT"


def test_the_kind_of_a_mistake_leaves_out_its_values_and_its_advice():
    kind = kind_of_mistake('the font lacks "a" (U+00E9) 3 times; add it')
    assert kind == kind_of_mistake('the font lacks "b" (U+AC00) 10 times\n    main.lua:1: in f')
    assert kind != kind_of_mistake('the cart lacks "a" (U+00E9) 3 times; add it')
