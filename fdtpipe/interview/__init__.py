"""An interview in the browser: one question at a time, each answer on disk before the next."""
