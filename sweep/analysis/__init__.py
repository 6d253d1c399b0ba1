"""What is learnt from a store: counts, rates, tables, exports and pictures."""
