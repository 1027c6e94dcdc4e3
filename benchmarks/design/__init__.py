"""Speed and gaps of network design."""
