"""What several formats share: compression, text encodings, the stamp, and the result of reading."""
