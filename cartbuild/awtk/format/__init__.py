"""Encoders for AWTK's binary resource formats. Each turns parsed input into bytes."""
