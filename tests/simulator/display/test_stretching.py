"""The device's filter for stretched pictures."""

from PIL import Image

from cartbuild.simulator.display.shapes import Rect
from cartbuild.simulator.display.stretching import stretch

BLACK, WHITE, CLEAR_GREEN = (0, 0, 0, 255), (255, 255, 255, 255), (0, 255, 0, 0)


def middle_row(colours, width):
    source = Image.frombytes("RGBA", (len(colours), 4), b"".join(map(bytes, colours)) * 4)
    picture = stretch(source, (width, 4), Rect(0, 0, width, 4))
    return [picture.getpixel((x, 1)) for x in range(width)]


def test_a_new_pixel_is_a_mix_of_its_neighbours():
    """Six pixels are spread over the positions 0 to 2, so they lie 0.4 apart."""
    reds = [pixel[0] for pixel in middle_row([BLACK, WHITE, WHITE], 6)]
    assert reds == [0, 102, 204, 255, 255, 255]


def test_a_clear_neighbour_lends_no_colour():
    assert middle_row([CLEAR_GREEN, BLACK, BLACK], 6)[2] == (0, 0, 0, 204)


def test_what_the_device_does_not_draw_is_clear():
    assert [pixel[3] for pixel in middle_row([BLACK] * 3, 10)] == [255] * 9 + [0]
    beyond = stretch(Image.new("RGBA", (1, 1), BLACK), (300, 4), Rect(100, 0, 20, 4))
    assert (beyond.size, beyond.getbbox()) == ((20, 4), None)
