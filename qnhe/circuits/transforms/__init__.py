"""Functions of an encoded operator's singular values."""
