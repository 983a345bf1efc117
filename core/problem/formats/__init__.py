"""Instance files: `detection` reads them and `writers` writes them."""
