"""Runs a built cart as the device would. `simulator.Simulator` is the way in."""
