"""Systems as circuits of small tables, for those that have no diagram, and for what happens inside any."""
