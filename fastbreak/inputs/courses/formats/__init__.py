"""One reader for each kind of route or ride file. Each gives the points as they were written."""
