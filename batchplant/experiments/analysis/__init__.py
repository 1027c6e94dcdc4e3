"""Statistics of a campaign's runs, and their tables and HTML report."""
