"""How far a result can be trusted, and what to ask the experts next."""
