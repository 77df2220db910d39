"""From flows to the frame as given: routes and reservations, or a schedule file."""
