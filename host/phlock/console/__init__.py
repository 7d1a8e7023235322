"""The web console. The server renders all text and every figure; the scripts only show them."""
