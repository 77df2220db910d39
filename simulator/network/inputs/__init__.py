"""What a scenario states, read and checked: its topology, its traffic and its faults."""
