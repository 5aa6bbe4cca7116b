"""Text edge lists. Only `scan` knows of Spark: the rest works on lines of bytes."""
