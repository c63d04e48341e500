import json

import pytest


def checked(project, *arguments):
    return project.cartbuild("verify", *arguments, "--json").json["checked"]


@pytest.mark.parametrize(
    ("edit", "name"),
    [
        (lambda lock: lock["meta"].update(title="Other"), "meta"),
        (lambda lock: lock["slots"][0].update(crc32="0x00000001"), "ICON"),
        (lambda lock: lock["slots"].pop(0), "ICON"),
        (lambda lock: lock["files"][0].update(crc32="0x00000001"), "app/main.lua"),
        (lambda lock: lock["files"].pop(0), "app/main.lua"),
        (lambda lock: lock["files"].append({**lock["files"][0], "path": "more"}), "more"),
    ],
)
def test_an_edited_lock_is_named_where_it_differs(project, edit, name):
    project.build()
    lock = project.lock
    edit(lock)
    project.write("build/pack.lock.json", json.dumps(lock))
    assert f'disagrees with the image on "{name}";' in project.cartbuild("verify", status=1).err


def test_the_lock_of_a_neighbour_is_not_held_against_a_cart(project):
    old = project.built().image
    project.meta["version"] = "2"
    project.build()
    project.write("build/old.bin", old)
    assert "the lock" not in checked(project, "build/old.bin")
    refused = project.cartbuild(
        "verify", "build/old.bin", "--lock", "build/pack.lock.json", status=1
    )
    assert "describes another image" in refused.err

    (project / "build/cart.bin").rename(project / "build/new.bin")
    project.write("build/cart.bin", old)  # the lock is taken to be that of a cart with this name
    project.cartbuild("verify", "build/cart.bin", status=1)
    (project / "build/new.bin").unlink()
    project.cartbuild("verify", "build/old.bin", status=1)


def test_extract_refuses_a_bad_lock_only_if_it_was_named(project):
    project.build()
    lock = project.lock
    del lock["image"]["sha256"]
    project.write("build/pack.lock.json", json.dumps(lock))
    assert "sha256" in project.cartbuild("verify", status=1).err
    project.cartbuild("extract", ".", "out", "--lock", "build/pack.lock.json", status=1)
    project.cartbuild("extract", ".", "out")
