"""The ways in which a table can hold systems and replications. Each gives its evidence, and `verdict` weighs it."""
