"""One reader for each format, and what they share. `ecgthesis.io.reading` chooses among them."""
