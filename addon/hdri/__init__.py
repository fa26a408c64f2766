"""The HDRI picker's files, and the world that it makes of them."""
