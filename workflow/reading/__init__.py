"""Life data from the tables that people keep."""
