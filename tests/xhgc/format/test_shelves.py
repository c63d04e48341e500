import itertools
import math
import random

import pytest

from cartbuild.xhgc.format.shelves import pack_densely


def page_sizes(*sizes):
    return [page.size for page in pack_densely(sizes, range(len(sizes)))]


@pytest.mark.parametrize("seed", range(40))
def test_any_mix_of_shapes_takes_under_twice_its_pixels_on_few_pages(seed):
    pick, sizes = random.Random(seed), []
    for _ in range(pick.randint(1, 8)):
        size = pick.choice([8, 16, 30, 64, 600, 800]), pick.choice([4, 16, 30, 100, 480])
        sizes += [size] * pick.choice([1, 1, 3, 20])
    pages = pack_densely(sizes, range(len(sizes)))
    assert sorted(at for page in pages for at in page.corners) == list(range(len(sizes)))
    assert sum(math.prod(page.size) for page in pages) < 2 * sum(map(math.prod, sizes))
    assert len(pages) <= 3
    for page in pages:
        boxes = [(x, y, x + sizes[at][0], y + sizes[at][1]) for at, (x, y) in page.corners.items()]
        assert page.size[0] % 8 == 0
        assert all(box[2] <= page.size[0] and box[3] <= page.size[1] for box in boxes)
        for a, b in itertools.combinations(boxes, 2):
            assert a[2] <= b[0] or b[2] <= a[0] or a[3] <= b[1] or b[3] <= a[1]


def test_pages_are_split_only_where_that_saves_much():
    assert page_sizes((600, 100), *[(16, 16)] * 256) == [(600, 212)]
    assert page_sizes((800, 16), (16, 480)) == [(16, 480), (800, 16)]
    assert page_sizes((24, 1), (1, 24)) == [(24, 25)]
    assert page_sizes((1, 1000), (1, 1000)) == [(8, 1000)]


def test_equal_frames_form_one_column_unless_it_would_be_too_tall():
    assert page_sizes(*[(16, 16)] * 64) == [(16, 1024)]
    assert page_sizes(*[(8, 13107)] * 5) == [(8, 65535)]
    assert max(page_sizes(*[(8, 16384)] * 4)[0]) < 65536


def test_the_tallest_come_first_and_a_shelf_is_filled_to_its_edge():
    (page,) = pack_densely([(8, 2), (16, 9), (99, 99), (8, 3), (5, 1)], [0, 1, 3, 4])
    assert page == ((16, 13), {1: (0, 0), 3: (0, 9), 0: (8, 9), 4: (0, 12)})


def test_a_page_is_split_once_half_of_it_and_1024_pixels_are_empty():
    assert page_sizes((40, 1), (8, 31)) == [(40, 32)]
    assert page_sizes((40, 1), (8, 32)) == [(8, 32), (40, 1)]
