"""What an epoch does, written once for every device."""
