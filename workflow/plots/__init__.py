"""The figures. Importing this package imports matplotlib."""

EXACT, DATA, FAINT = "#1f6fb2", "#222222", "#9aa5b1"
