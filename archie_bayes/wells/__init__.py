"""Each well from its files to its sums and curves, in this process or on a cluster."""
