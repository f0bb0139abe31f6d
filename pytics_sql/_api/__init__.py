"""The public verbs and frames."""
