"""From a theme's folder in design/ to the files of its raw/ and inc/ trees, kind by kind."""
