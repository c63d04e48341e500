"""Playing a cart in the browser: the model of the device in real time, its server and its page."""
