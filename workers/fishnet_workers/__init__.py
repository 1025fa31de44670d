"""Job kinds, the ledger and the Celery workers that run them."""
