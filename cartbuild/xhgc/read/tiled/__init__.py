"""Read the maps, tile sets and templates of the Tiled map editor."""
