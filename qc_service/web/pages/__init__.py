"""Pages. Each module with a `blueprint` is one area, and is registered by the app factory."""
