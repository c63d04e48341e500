"""The `cartbuild-pack` command's imitation of xhgc-pack, the packer that cartbuild replaces.

xhgc-pack differs from the specification of pack.json in places, and its users' projects rely on
that. docs/switching.md lists the differences.
"""
