"""What every target shares. Knows no cartridge format, and nothing of SCons."""
