"""Read a project's files: pack.json, the IDE's .cart file, sprite sheets, fonts and maps."""
