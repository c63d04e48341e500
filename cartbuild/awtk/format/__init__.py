"""AWTK's binary resource formats, each a function from parsed input to bytes."""
