"""Testing a cart: scenarios, the smoke run, and the job behind `env.CartTest`."""
