"""The multi-valued decision diagram that represents every structure function."""
