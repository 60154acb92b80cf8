"""A worker: a Celery consumer that runs one job at a time in a process of its own."""
