"""Playing a cart in the browser: the simulator in real time, its server and its page."""
