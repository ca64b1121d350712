"""Running computations durably, on threads, processes or a cluster."""
