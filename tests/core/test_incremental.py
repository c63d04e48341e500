"""What a host's build, such as SCons, can say of a link step."""

import hashlib
import json
import os

from PIL import Image

from cartbuild.core.incremental import HostSettings, IncrementalBuild, commit
from cartbuild.core.plan import Request
from cartbuild.core.planning import make_plan, source_tree
from cartbuild.core.read.tree import Entry, HostFiles, Kind
from cartbuild.core.report.policy import Policy
from cartbuild.core.state import fingerprints, intermediates
from cartbuild.core.state.mutex import locked
from cartbuild.core.writing import Staging
from cartbuild.xhgc.job import cartridge
from cartbuild.xhgc.options import Options
from tests.support import chunk, png


def planned(project, host=None, files=None):
    project.save()
    paths = (project / "pack.json", project.root, project.out, project / "build/pack.lock.json")
    request = Request(cartridge(*map(str, paths), Options()), Policy())
    tree = source_tree(request, files)
    return IncrementalBuild(request, tree, make_plan(request, tree), host)


def link(build, post_action=lambda: None):
    with locked(build.job.state, build.job.output), Staging(build.job.state) as staging:
        build.stage(staging)
        commit(staging, [build])
        post_action()
        build.save_receipt()
        build.close()


def is_linked(build):
    os.makedirs(build.job.state, exist_ok=True)
    for conversion in build.stale_conversions():
        build.intermediates.convert(conversion)
    return build.is_linked()


def test_only_the_ignored_files_are_no_reason_to_link(project):
    host = HostSettings(ignored=frozenset([str(project / "res/a.png")]))
    link(planned(project, host))
    project.write("res/a.png", png())
    assert is_linked(planned(project, host))
    project.res["image_preprocess"] = {"scale": 2}
    link(planned(project, host))
    project.write("res/b.png", png())
    assert not is_linked(planned(project, host))


def test_an_edit_of_the_output_is_damage_unless_a_post_action_made_it(project):
    for has_post_action in (False, True):
        host = HostSettings(has_post_action=has_post_action)
        link(planned(project, host), lambda: project.out.write_bytes(b"signed"))
        assert is_linked(planned(project, host)) == has_post_action
        assert planned(project).receipt.needs_host == has_post_action


def test_a_cart_with_a_file_from_a_variant_folder_needs_its_host(project):
    made = Entry(Kind.FILE, str(project.write("../variant/made.txt")))
    files = HostFiles(lambda folder, path: {"made.txt": made} if folder == "res" else {})
    link(planned(project, files=files))
    assert planned(project).receipt.needs_host and "res/made.txt" in project.cart.files


def test_a_result_that_a_cache_has_replaced_is_checked_again(project):
    link(planned(project))
    build = planned(project)
    conversion = build.plan.conversions[0]
    assert build.intermediates.current(conversion)
    os.truncate(build.intermediates.path_of(conversion), 10)
    build.intermediates.forget(conversion)
    assert build.stale_conversions() == [conversion]


def test_the_other_sources_of_a_conversion_with_an_ignored_one_still_count(project):
    project.chunks.append(chunk("RES", "art/*", atlas="art"))
    host = HostSettings(ignored=frozenset([str(project.write("art/fox.png", png()))]))
    for width in (1, 2):
        project.write(
            "art/fox.json",
            json.dumps({"frames": [{"frame": {"x": 0, "y": 0, "w": width, "h": 1}}]}),
        )
        assert not is_linked(planned(project, host))
        link(planned(project, host))
    project.write("art/fox.png", png((9, 9, 9, 255)))
    assert is_linked(planned(project, host))


def test_a_hash_is_that_of_the_file_as_it_now_is(project, monkeypatch):
    monkeypatch.setattr(fingerprints, "is_trustworthy", lambda *arguments: True)
    link(planned(project))
    build = planned(project)
    path = project.write("res/data.txt", "saved after the plan")
    assert build.hash_of(str(path)) == hashlib.sha256(path.read_bytes()).hexdigest()


def test_a_file_that_is_not_ignored_counts_by_its_result(project, monkeypatch):
    """So a new Pillow that gives other pixels links the cart again."""
    host = HostSettings(ignored=frozenset([str(project / "res/data.txt")]))
    link(planned(project, host))
    monkeypatch.setattr(intermediates, "library_versions", lambda modules: "new")
    monkeypatch.setattr(
        Image.Image, "tobytes", lambda image, *how: bytes(4 * image.width * image.height)
    )
    assert not is_linked(planned(project, host))
