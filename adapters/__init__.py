"""The outside world, both ways. Adapters move and decode bytes and know nothing of detection."""
