"""How far the result of a hierarchy can be trusted, and which table to ask about next."""
