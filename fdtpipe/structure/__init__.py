"""The structure function, and the sources of known ones: tables, formulas, PLA and Open-PSA files."""
