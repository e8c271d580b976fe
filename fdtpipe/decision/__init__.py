"""What to buy: actions, the best set of them at each cost, and how sure that is."""
