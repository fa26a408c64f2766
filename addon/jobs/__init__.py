"""Runs long work from a timer, and applies its result when that disturbs nothing."""
