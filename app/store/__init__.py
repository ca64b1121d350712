"""The database: the record of every data set and computation."""
