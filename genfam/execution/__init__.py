"""Running chunks of work here, on a pool or on a cluster."""
