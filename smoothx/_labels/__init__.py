"""What all methods share: dims by name, sizes along coordinates, and metadata."""
