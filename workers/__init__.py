"""The worker process, which measures scans and imports journals, and its Celery app."""
