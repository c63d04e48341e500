"""`env.CartDeploy`."""

from tests.device import Cart
from tests.support import CART


def test_it_runs_only_when_asked_and_whenever_the_card_lacks_the_cart(project):
    card = project.write("../card/mine.txt").with_name("cart.bin")
    project.sconstruct(CART + 'Alias("deploy", env.CartDeploy("../card", cart, patch=True))')
    project.scons()
    project.scons("-n", "deploy")
    assert not card.exists()
    assert "Copied to" in project.scons("deploy").out
    project.write("script/main.lua", "answer = 7")
    assert "Patched" in project.scons("deploy").out
    assert Cart(card.read_bytes()).boot()[b"answer"] == 7
    card.unlink()
    project.scons("deploy")
    built = project.out.read_bytes()
    project.scons("-c", "deploy")
    assert card.read_bytes() == built and not project.out.exists()


def test_a_missing_card_is_an_error(project):
    project.sconstruct(CART + 'Alias("deploy", env.CartDeploy("../card", cart))')
    assert "is not there, so the cart was not copied" in project.scons("deploy", status=2).err
