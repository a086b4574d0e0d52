"""Reading study files and writing output."""
