"""The algorithms on offer, each a short program over a flow of blocks."""
