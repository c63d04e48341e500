"""The only package that imports SCons. In reading order:

methods.py     the env.* methods, for a host's build
arguments.py   their arguments as nodes and paths
errors.py      their errors, at the line of the user's script
driver.py      the same builders for the commands, with no SConstruct
turns.py       which of the commands' jobs run side by side
step.py        one job's link step: when it plans, whether it is up to date, what it reports
outputs.py     its targets
tree_nodes.py  the files deeper in an output tree
inputs.py      the nodes below it: parts, conversions and input files
host.py        what the host's build has declared around it
card.py        the node that puts a cart on a card
builders.py    the actions and their progress lines
private.py     everything that rests on SCons's undocumented names
"""
