"""Reading input tables and writing workbooks."""
