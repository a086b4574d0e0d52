"""Critical values along one parameter, and stability charts over two."""
