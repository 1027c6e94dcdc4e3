"""Speed, quality and proofs of the sequencing methods."""
