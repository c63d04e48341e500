"""The firmware as an app can observe it. All of it runs in the confined worker process."""
