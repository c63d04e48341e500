import pytest

from cartbuild.core.report.diagnostics import CartbuildError
from cartbuild.xhgc.device.profile import Profile, read_profile


def test_figures_come_from_a_mapping_or_a_file(tmp_path):
    (tmp_path / "device.json").write_text('{"max_path_bytes": 1023, "max_resource_bytes": null}')
    assert read_profile(str(tmp_path / "device.json")) == Profile(max_path_bytes=1023)
    assert read_profile({"max_resource_bytes": 5}) == Profile(max_resource_bytes=5)
    assert read_profile(None) == Profile()


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ({"max_path_bytes": 1024}, "/max_path_bytes: must be from 1 to 1,023"),
        ({"max_files": None}, "/max_files: is required"),
        ({"max_file": 1}, 'did you mean "max_files"'),
        ({"colour": 1}, "; use max_files, max_path_bytes, "),
    ],
)
def test_a_mistake_is_named(given, words):
    with pytest.raises(CartbuildError, match=words):
        read_profile(given)
