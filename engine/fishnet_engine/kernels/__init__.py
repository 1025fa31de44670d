"""The compiled loops. They are written once, for any gate."""
