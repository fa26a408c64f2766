"""The judge: real OCCT."""

from .judge import Oracle, describe_job, export_stock, load_png, render_preview

__all__ = ["Oracle", "describe_job", "export_stock", "load_png", "render_preview"]
