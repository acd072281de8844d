"""XML signatures on alerts: keys, signing, verifying, and lifting alerts out of wrappers."""
