"""What problems are built from: their contracts, the checks of their data, and the parts that they share."""
