"""The caches that the viewport and all operators share, and one picture from them."""
