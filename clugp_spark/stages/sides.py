"""The two sides of a bipartite graph, where equal ids on both sides are two vertices."""

#: The column of the vertex table that says which side an id is on, and its values.
SIDE = "side"
SIDES = ("src", "dst")
#: A target's key is XORed with this, which can be undone. Should a source have the key that
#: results, an algorithm takes the two for one vertex, but the census does not.
TARGET_MASK = 0x5BD1_E995_9E37_79B9
