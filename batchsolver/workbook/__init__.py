"""From a file to a study: cells, the schema, and the starter workbooks."""
