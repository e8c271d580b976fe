"""The data from which the report's script answers a reader's what-ifs. The script is in templates/what_if/."""
