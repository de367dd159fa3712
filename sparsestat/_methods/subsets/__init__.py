"""Best subsets, along a path of sizes."""
