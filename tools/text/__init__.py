"""One cell's Markdown and TeX."""
