"""The loops of the queue model and of the search for routes, which run interpreted or compiled."""
