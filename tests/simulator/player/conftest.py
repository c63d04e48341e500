import pytest

from tests.simulator.player.support import Playing


@pytest.fixture
def playing(project):
    playing = Playing(project)
    yield playing
    playing.close()
