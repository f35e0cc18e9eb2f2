"""Workers on several machines. Only `tasks` and what imports it need Celery."""
