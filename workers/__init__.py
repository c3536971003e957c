"""The Celery app and the work it does."""
