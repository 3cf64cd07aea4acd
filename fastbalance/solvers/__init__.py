"""Thin doors to the engines. No other layer imports one."""
