"""From circuits to the gates of a device."""
