"""Compare, audit, fix and export."""
