"""The parcels of a day and the warehouses that send them: listed in a table, or generated."""
