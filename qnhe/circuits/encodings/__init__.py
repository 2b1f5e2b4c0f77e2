"""Block encodings: unitaries whose top-left block is an operator over α."""
