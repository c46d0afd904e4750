"""A folder for each family of filters."""
