"""Check This GPU: lets users test the hardware that we cannot."""
