"""Reading pack.json and the IDE's .cart file."""
