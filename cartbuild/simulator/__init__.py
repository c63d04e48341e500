"""Run a built cart as the device would. Start reading at `Simulator`, in simulator.py."""
