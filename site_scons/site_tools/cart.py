from cartbuild import exists as exists
from cartbuild import generate as generate
