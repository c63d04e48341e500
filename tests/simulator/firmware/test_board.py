"""Which findings are kept, and which are dropped as repeats."""

import pytest

from cartbuild.simulator.firmware.board import Board
from cartbuild.simulator.lua.places import Frame
from cartbuild.simulator.records import Launch
from cartbuild.xhgc.device.profile import Profile


def new_board(trace_from=None):
    launch = Launch("cart.bin", 1, b"", None, [], Profile(), 0, {}, trace_from)
    return Board(launch, read=None, halt=lambda: pytest.fail("halted"))


def at(*lines):
    return tuple(Frame("main.lua", line, "f") for line in lines)


def test_a_mistake_is_reported_for_three_callers_and_once_for_each():
    board = new_board()
    for caller in (2, 2, 3, 4, 5):
        board.warn("name", at(1, caller), f"{caller} is wrong")
    assert [each.diagnostic.message for each in board.findings] == [
        f"{n} is wrong\n    main.lua:{n}: in f" for n in (2, 3, 4)
    ]


def test_without_a_line_the_whole_message_tells_mistakes_apart():
    board = new_board()
    for value in (1, 1, 2):
        board.note("topic", (), f"{value} is wrong")
    assert [(each.file, each.line, each.name) for each, _ in board.findings] == [
        ("cart.bin", None, None)
    ] * 2


def test_an_error_gets_through_a_flood_of_warnings():
    board = new_board()
    for line in range(1, 300):
        board.warn("name", at(line), "wrong")
    board.fail(at(1), "fatal")
    assert [each.severity for each, _ in board.findings] == ["warning"] * 201 + ["error"]


def test_a_replay_ends_at_the_first_guess_after_its_checkpoint():
    board = new_board(trace_from=5)
    assert not board.is_tracing
    board.checkpoints = 5
    assert board.is_tracing
    board.warn("name", at(1), "an earlier guess", guessed=True)
    board.checkpoints = 6
    board.warn("name", at(2), "no guess")
    with pytest.raises(pytest.fail.Exception, match="halted"):
        board.warn("name", at(3), "the guess", guessed=True)
    assert [each.checkpoint for each in board.findings] == [5, None, 6]
