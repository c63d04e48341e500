import http.client

import pytest

from cartbuild.core.report.diagnostics import CartbuildError
from cartbuild.simulator.player.server import Server


def test_only_its_own_page_is_answered(playing):
    playing.start()
    port = playing.server.server_address[1]
    own = f"localhost:{port}"
    assert playing.request("/", Host=own, Origin=f"http://{own}")[0] == 200
    for headers in (
        {"Host": f"example.test:{port}"},
        {"Host": "localhost.example.test"},
        {"Origin": "http://example.test"},
        {"Origin": f"http://127.0.0.1:{port + 1}"},
        {"Origin": "null"},
        {"Sec-Fetch-Site": "cross-site"},
        {"Sec-Fetch-Site": "same-site"},
    ):
        for path, body in (("/", None), ("/screenshot", None), ("/clear-storage", {})):
            assert playing.request(path, body, **headers)[0] == 403, headers
    link = {"Sec-Fetch-Site": "cross-site", "Sec-Fetch-Dest": "document"}
    assert [playing.request(path, **link)[0] for path in ("/", "/scenario")] == [200, 403]


def test_a_malformed_request_is_refused(playing):
    playing.start()
    assert playing.request("/release", {}, **{"Content-Type": "text/plain"})[0] == 400
    assert [playing.request("/release", "{}".ljust(size))[0] for size in (1024, 1025)] == [200, 400]
    for body in ("[", "[]", {}, {"x": 800, "y": 0}, {"x": 0, "y": -1}, {"x": "1", "y": 1}):
        assert playing.request("/press", body)[0] == 400
    assert playing.request("/press", {"x": 799, "y": 0})[0] == 200
    for seed in ("", "1.5", True, "1" * 21):
        assert playing.request("/restart", {"seed": seed})[0] == 400
    assert playing.request("/update?frames=x")[0] == 400
    for path, body in (("/../pack.json", None), ("/restart", None), ("/other", {})):
        assert playing.request(path, body)[0] == 404


def test_with_no_cart_there_is_nothing_to_show_or_save(playing):
    playing.start()
    assert playing.request("/screenshot")[0] == playing.request("/scenario")[0] == 404
    refusal = "Not saved: there is no recording to save yet\n"
    assert playing.request("/save", {"name": "a"}) == (409, refusal)
    for path in ("/step", "/expect-screen", "/clear-storage"):
        assert playing.request(path, {}) == (200, "")
    assert playing.status["state"] == "none"


@pytest.mark.parametrize("port", [-1, 65536])
def test_a_port_out_of_range_is_refused(playing, port):
    playing.start()
    with pytest.raises(CartbuildError, match="from 1 to 65535"):
        Server(port, playing.player)


def test_a_connection_lasts_until_a_request_is_refused(playing):
    """The unread body of a refused request would be taken for the next request."""
    playing.start()
    connection = http.client.HTTPConnection(*playing.server.server_address, timeout=60)
    for kind, closes in (("application/json", False), ("text/plain", True)):
        connection.request("POST", "/release", "{}", {"Content-Type": kind})
        response = connection.getresponse()
        response.read()
        assert response.will_close == closes
