"""Looking inside a finished cart, in the ways that every target shares."""
