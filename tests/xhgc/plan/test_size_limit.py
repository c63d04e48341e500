import pytest

from cartbuild.core.convert.pixels import Resize
from cartbuild.core.items import Source
from cartbuild.core.report.diagnostics import CartbuildError
from cartbuild.xhgc.plan import size_limit
from cartbuild.xhgc.plan.pack_paths import Selected
from cartbuild.xhgc.read.pack import Chunk
from cartbuild.xhgc.read.pictures import Pixels
from tests.support import png

CHUNK = Chunk(0, False, "*", None, (), None, "", lz4=False, pixels=Pixels(None))
RESIZED = Pixels(Resize(2, 3, "stretch", (0, 0, 0, 0), "nearest"), scale=2)


@pytest.fixture
def files(tmp_path):
    """Files that come to 10 + 96 + 48 + 4 bytes, and two whose size cannot be known."""

    def file(name, content, **keys):
        (tmp_path / name).write_bytes(content)
        return Selected(name, Source(name, str(tmp_path / name)), CHUNK._replace(**keys))

    return [
        file("plain", bytes(10)),
        file("resized.png", b"", pixels=RESIZED),
        file("large.png", png(size=(4, 3))),
        file("small.png", png(size=(1, 1))),
        file("compressed", bytes(1000), lz4=True),
        file("damaged.png", b""),
    ]


def test_what_just_fits(files, monkeypatch):
    monkeypatch.setattr(size_limit, "MAX_SEGMENT_SIZE", 158)
    assert size_limit.limit_sizes(files, "pack.json")(4, 3) is None


def test_known_sizes_are_refused_at_once(files, monkeypatch):
    monkeypatch.setattr(size_limit, "MAX_SEGMENT_SIZE", 105)
    with pytest.raises(CartbuildError, match=r'come to 106 B.*"resized.png", at 96 B'):
        size_limit.limit_sizes(files, "pack.json")


def test_pictures_are_measured_when_one_takes_more_than_its_share(files, monkeypatch):
    monkeypatch.setattr(size_limit, "MAX_SEGMENT_SIZE", 106 + 3 * 4)
    check = size_limit.limit_sizes(files, "pack.json")
    check(1, 1)
    with pytest.raises(CartbuildError, match="come to 158 B"):
        check(2, 1)
