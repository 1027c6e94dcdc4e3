"""The plants that a campaign runs on: named suites, files and generated plants."""
