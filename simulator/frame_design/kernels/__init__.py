"""The loops of the search for a frame of bytes. They always run compiled."""
