"""The fuzzy decision tree, induced by cumulative information estimates."""
