"""What users type and save: case files, tables, text, units, expressions and their limits."""
