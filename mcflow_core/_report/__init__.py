"""A solution as a web page, a picture or a notebook cell."""
