"""What the series of a group teach each other about their next steps."""
