"""What probably went wrong: the components' states, given the outcome and what is known."""
