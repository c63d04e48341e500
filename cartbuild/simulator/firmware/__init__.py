"""A model of the firmware, as far as an app can observe it. It runs in the worker process.

Start reading at device.py, which is the main loop, and then app.py, which runs the callbacks.
"""
