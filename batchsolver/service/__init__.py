"""The unattended service: inbox, ledger, workers, outbox, schedule and mail."""
