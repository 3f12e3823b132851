"""Many dispersed or swept runs of one scenario. See docs/campaigns.md."""
