import json
import struct
import threading

from PIL import Image

from cartbuild.simulator.player import feed as feed_module
from cartbuild.simulator.player.feed import Feed, Seen
from tests.support import wait_until


def news(feed, seen=None, seconds=0):
    raw = feed.update(Seen(**(seen or {})), seconds)
    end = 4 + struct.unpack_from("<I", raw)[0]
    return {**json.loads(raw[4:end]), "pixels": raw[end:]}


def screen(*red_points):
    picture = Image.new("RGB", (4, 2))
    for point in red_points:
        picture.putpixel(point, (255, 0, 0))
    return picture


def test_a_page_gets_each_status_and_line_once():
    feed = Feed()
    feed.show_status({"state": "running"})
    feed.show_lines([("INFO", "one"), ("INFO", "x" * 3000)])
    first = news(feed)
    assert first["status"] == {"state": "running"}
    assert first["lines"] == [["INFO", "one"], ["INFO", "x" * 2000]]
    feed.show_status({"state": "running"})
    feed.show_lines([("WARN", "three")])
    second = news(feed, first["seen"])
    assert (second["status"], second["lines"]) == (None, [["WARN", "three"]])
    assert second["seen"] == {"status": 1, "lines": 3, "frames": 0}


def test_a_late_page_gets_the_last_thousand_lines():
    feed = Feed()
    feed.show_lines(("INFO", str(number)) for number in range(1200))
    assert [text for _, text in news(feed)["lines"]] == [str(n) for n in range(200, 1200)]


def test_a_page_that_has_the_frame_before_gets_only_what_changed():
    feed = Feed()
    feed.show_frame(screen())
    assert not feed.wants_frame
    first = news(feed)
    assert (first["box"], len(first["pixels"])) == ([0, 0, 4, 2], 32) and feed.wants_frame
    feed.show_frame(screen())
    assert news(feed, first["seen"])["box"] is None
    feed.show_frame(screen((2, 1)))
    second = news(feed, first["seen"])
    assert (second["box"], second["pixels"]) == ([2, 1, 3, 2], b"\xff\0\0\xff")
    feed.show_frame(screen((2, 1), (0, 0)))
    assert news(feed, first["seen"])["box"] == [0, 0, 4, 2]


def test_a_waiting_page_counts_as_watching_and_is_woken_by_news(monkeypatch):
    monkeypatch.setattr(feed_module, "_LONGEST_GAP_SECONDS", 0)
    feed, answers = Feed(), []
    assert not feed.is_watched
    page = threading.Thread(target=lambda: answers.append(news(feed, seconds=600)), daemon=True)
    page.start()
    wait_until(lambda: feed.is_watched, 10)
    feed.show_lines([("INFO", "news")])
    page.join(10)
    assert answers[0]["lines"] == [["INFO", "news"]] and not feed.is_watched
    monkeypatch.setattr(feed_module, "_LONGEST_GAP_SECONDS", 600)
    assert feed.is_watched  # it may be about to ask again
