"""The adapter that puts the steps of `core/` into the graph of the user's SCons build, the "host".

This is the only package that imports SCons. In reading order:

methods.py     the env.* methods
calls.py       what all of them share: construction variables, and errors at the user's line
arguments.py   their arguments as nodes and paths
step.py        one job's link step: when it plans, whether it is up to date, what it reports
planning.py    planning once the host has built the inputs
host.py        what the host has declared around the step
mutexes.py     keeping other processes away from the output
outputs.py     the step's targets
tree_nodes.py  the files deeper in an output tree
inputs.py      the nodes below the step: parts, conversions and input files
card.py        the node that puts a cart on a card
builders.py    the actions and their progress lines
collector.py   pausing Python's cycle collector
private.py     everything that rests on SCons's undocumented names
"""
