"""From independent runs of a frame to confidence bounds, and to a verdict on a list of constraints."""
