"""From a store to answers. Nothing here computes a cell or writes to a store."""
