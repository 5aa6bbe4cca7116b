"""Files that the driver handles: locally, through Hadoop or through Spark alone."""
