"""From a scenario to the graph, flows, routes and transfers that every policy shares."""
